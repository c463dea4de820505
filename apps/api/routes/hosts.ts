import { z } from "zod";
import { type HostView, hostView, listHosts, parseHost, viewHost } from "../../../shared/net/hosts/host-view.ts";
import { pauseHost, resumeHost } from "../../../shared/net/hosts/pauses.ts";
import { forgetRobots } from "../../../shared/net/robots/cache.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import type { Tx } from "../../../shared/platform/db/transaction.ts";
import { type Call, route } from "../route.ts";
import { lifetime, pageOf, pageQuery, queryFlag } from "../schemas.ts";

const UNTIL_RESUMED_MS = 100 * 365 * 86_400_000;

// All tenants share a host's pace, and its name could tell one what another fetches: these are the admin's alone.
export const hostRoutes = [
  route({
    method: "GET",
    path: "/hosts",
    summary: "List the hosts that Larder has asked lately, by name.",
    access: "admin",
    query: pageQuery.extend({ cursor: z.string().optional(), paused: queryFlag.optional() }),
    response: pageOf(hostView),
    handle: ({ context, query }) => context.db.system((tx) => listHosts(tx, query, query.paused)),
  }),
  route({
    method: "POST",
    path: "/hosts/{host}/pause",
    summary: "Stop all requests to a host. Its items wait.",
    access: "admin",
    body: z.strictObject({
      duration: lifetime.optional().describe("Unset: until it is resumed."),
      reason: z.string().max(2000).optional().describe("Shown on the items that wait, to every tenant."),
    }),
    response: hostView,
    handle: (call) =>
      changeHost(call, "host.paused", (tx, host) => {
        const message = `An operator paused ${host}${call.body.reason ? `: ${call.body.reason}` : "."}`;
        return pauseHost(tx, host, call.body.duration ?? UNTIL_RESUMED_MS, { code: "HOST_PAUSED", message });
      }),
  }),
  route({
    method: "POST",
    path: "/hosts/{host}/resume",
    summary: "Lift a host's pause, whether an operator or the host asked for it, and read its robots.txt afresh.",
    access: "admin",
    response: hostView,
    handle: (call) =>
      changeHost(call, "host.resumed", async (tx, host) => {
        await forgetRobots(tx, host);
        await resumeHost(tx, host);
      }),
  }),
];

async function changeHost(
  { context, tenant, principal, params }: Call<"{host}">,
  action: string,
  change: (tx: Tx, host: string) => Promise<void>,
): Promise<HostView> {
  const host = parseHost(params.host);
  const view = await context.db.system(async (tx) => {
    await change(tx, host);
    return viewHost(tx, host);
  });
  await tenant((tx) =>
    recordAudit(tx, principal.actor, [{ action, details: { host, reason: view.pause_reason?.message } }]),
  );
  return view;
}
