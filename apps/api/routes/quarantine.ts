import { releaseSource } from "../../../shared/record/pipeline/quarantine.ts";
import { type SourceView, sourceView, viewSources } from "../../../shared/record/sources/source-view.ts";
import { route } from "../route.ts";

export const quarantineRoutes = [
  route({
    method: "POST",
    path: "/sources/{id}/release",
    summary: "Release a source from quarantine.",
    access: "manage",
    response: sourceView,
    handle: ({ context, tenant, principal, params }) =>
      tenant(async (tx) => {
        await releaseSource(tx, context.config, principal.actor, params.id);
        return (await viewSources(tx, [params.id]))[0] as SourceView;
      }),
  }),
];
