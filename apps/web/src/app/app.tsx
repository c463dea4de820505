import { Compass } from "lucide-react";
import type { ReactNode } from "react";
import { Link, Route, Switch } from "wouter";
import { useSession } from "../api/session.ts";
import { BackfillPage } from "../backfills/backfill-page.tsx";
import { BackfillsPage } from "../backfills/backfills-page.tsx";
import { EntitiesPage } from "../entities/entities-page.tsx";
import { EntityPage } from "../entities/entity-page.tsx";
import { FeedPage } from "../feeds/feed-page.tsx";
import { FeedsPage } from "../feeds/feeds-page.tsx";
import { InboxPage } from "../inbox/inbox-page.tsx";
import { ItemPage } from "../item/item-page.tsx";
import { OperationsPage } from "../operations/operations-page.tsx";
import { RulesPage } from "../rules/rules-page.tsx";
import { RunPage } from "../runs/run-page.tsx";
import { TakedownsPage } from "../takedowns/takedowns-page.tsx";
import { TokensPage } from "../tokens/tokens-page.tsx";
import { Page } from "../ui/page.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { WebhookPage } from "../webhooks/webhook-page.tsx";
import { WebhooksPage } from "../webhooks/webhooks-page.tsx";
import { Shell } from "./shell.tsx";
import { Doorstep, SignIn } from "./sign-in.tsx";

export function App(): ReactNode {
  const session = useSession();
  if (session.isPending) return null;
  if (!session.data) {
    return (
      <Doorstep>
        <Loaded query={session}>{() => <SignIn />}</Loaded>
      </Doorstep>
    );
  }
  return (
    <Shell session={session.data}>
      <Switch>
        <Route path="/" component={InboxPage} />
        <Route path="/items/:id/:tab?">{({ id, tab }) => <ItemPage key={id} id={id} tab={tab} />}</Route>
        <Route path="/feeds" component={FeedsPage} />
        <Route path="/feeds/:id">{({ id }) => <FeedPage key={id} id={id} />}</Route>
        <Route path="/rules" component={RulesPage} />
        <Route path="/entities" component={EntitiesPage} />
        <Route path="/entities/:id">{({ id }) => <EntityPage key={id} id={id} />}</Route>
        <Route path="/runs/:id">{({ id }) => <RunPage key={id} id={id} />}</Route>
        <Route path="/backfills" component={BackfillsPage} />
        <Route path="/backfills/:id">{({ id }) => <BackfillPage key={id} id={id} />}</Route>
        <Route path="/takedowns" component={TakedownsPage} />
        <Route path="/operations" component={OperationsPage} />
        <Route path="/webhooks" component={WebhooksPage} />
        <Route path="/webhooks/:id">{({ id }) => <WebhookPage key={id} id={id} />}</Route>
        <Route path="/tokens" component={TokensPage} />
        <Route component={NotFound} />
      </Switch>
    </Shell>
  );
}

function NotFound(): ReactNode {
  return (
    <Page title="Not found">
      <Empty icon={Compass} title="There is no such page" action={<Link href="/">Go to the inbox</Link>}>
        The address may be mistyped, or from another version of Larder.
      </Empty>
    </Page>
  );
}
