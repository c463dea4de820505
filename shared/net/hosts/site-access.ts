import { Retry } from "../../base/errors/step-errors.ts";
import { type Context, perContext } from "../../platform/context/context.ts";
import { readSecretKey } from "../../platform/context/data-folder.ts";
import { notify } from "../../platform/db/listener.ts";
import type { RobotsExceptionRow } from "../../platform/db/schema/hosts.ts";
import { host_credentials, robots_exceptions } from "../../platform/db/schema/hosts.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { pathOf } from "../http/transport.ts";
import { type Loaded, Memo } from "./memo.ts";
import { unseal } from "./sealing.ts";

/** What one tenant has arranged with the sites that it fetches from. */
export interface SiteAccess {
  headersFor(origin: string): Record<string, string>;
  exceptionFor(url: URL): RobotsExceptionRow | undefined;
}

const TOPIC = "site-access";

/** By tenant id. */
export const siteAccessOf = perContext((context) => new Memo(context, TOPIC, (tenantId) => load(context, tenantId)));

export function announceAccessChange(tx: Tx): Promise<void> {
  return notify(tx, [TOPIC]);
}

async function load(context: Context, tenantId: string): Promise<Loaded<SiteAccess>> {
  const { credentials, exceptions } = await context.db.tenant(tenantId, async (tx) => ({
    credentials: await tx.select().from(host_credentials),
    exceptions: await tx.select().from(robots_exceptions).orderBy(robots_exceptions.id),
  }));
  const key = credentials.length > 0 ? await readSecretKey(context.config) : "";
  const sealedByOrigin = new Map(credentials.map((row) => [row.origin, row.sealed]));
  const value: SiteAccess = {
    headersFor(origin) {
      const sealed = sealedByOrigin.get(origin);
      const headers = sealed ? unseal(key, `${tenantId} ${origin}`, sealed) : "{}";
      if (headers !== undefined) return JSON.parse(headers);
      // Fetching without them would capture a login page.
      const remedy = "Give every machine the same LARDER_SECRET_KEY, or save them again.";
      throw new Retry(
        "CREDENTIALS_UNREADABLE",
        `The credentials for ${origin} were saved under another key. ${remedy}`,
      );
    },
    exceptionFor: (url) => exceptions.find((each) => (url.origin + pathOf(url)).startsWith(each.url_prefix)),
  };
  return { value, goodForMs: Number.POSITIVE_INFINITY };
}
