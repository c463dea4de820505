import { setTimeout as sleep } from "node:timers/promises";
import { DEFAULT_TENANT_ID } from "../../shared/platform/db/ids.ts";
import { apiClient } from "../support/api-client.ts";
import { until } from "../support/until.ts";
import { FAULTS } from "./faults.ts";
import { judge, spoolFiles } from "./oracle.ts";
import { Workload } from "./workload.ts";

// Collection comes round every few seconds, and is waited for only at the end.
const UNFINISHED = `select kind, state, reason->>'message' as reason, count(*) from steps
  where not scheduled or kind <> 'gc' and due_at <= now() group by 1, 2, 3`;
const NEXT_GC = "select extract(epoch from min(due_at))::float8 as due from steps where kind = 'gc' and scheduled";

/** One Larder under work and faults, from its first item to the oracle's verdict. */
export class Trial {
  /** Each fault that struck, with the time from its end until all acknowledged work was done. */
  recoveries = [];
  problems = [];
  #documents = 0;

  constructor(world, stuckAfterMs = world.timing.stuckAfterMs) {
    Object.assign(this, { world, stuckAfterMs });
  }

  get items() {
    return this.workloads.reduce((sum, { entries }) => sum + entries.length, 0);
  }

  /** The second tenant has quotas, so its writers also take the quota lock. */
  async begin(seed) {
    const { world } = this;
    const admin = apiClient(world.larder.url(), world.token);
    const limited = await admin.newTenant({ plan: "pro", run_limit: 1_000_000 });
    this.workloads = [
      Object.assign(new Workload(world, "default", world.token, seed), { tenantId: DEFAULT_TENANT_ID }),
      Object.assign(new Workload(world, "limited", limited.token, seed), { tenantId: limited.tenantId }),
    ];
    await Promise.all(this.workloads.map((workload) => workload.begin()));
    await this.round(16, [], { everyKind: true });
  }

  /** Strikes a wave of work, and waits until Larder has finished it unaided. Gives that wait, or undefined if it did not. */
  async round(items, strikes, options = {}) {
    const shares = [items - (items >> 2), items >> 2];
    const waves = this.workloads.map((workload, at) => workload.wave(shares[at], () => ++this.#documents, options));
    const acknowledged = Promise.allSettled(waves);
    const struck = await Promise.all(
      strikes.map((strike) => sleep(strike.afterMs).then(() => FAULTS[strike.name].strike(this.world, strike))),
    );
    const healedAt = performance.now();
    for (const { reason } of await acknowledged)
      if (reason) this.problems.push({ kind: "wrong", message: reason.message });
    await this.#finishWork();
    const ms = performance.now() - healedAt;
    if (options.timedGc) await this.#passTimedWork();
    if (this.problems.length > 0) return undefined;
    for (const [at, { name }] of strikes.entries()) if (struck[at]) this.recoveries.push({ name, ms });
    return ms;
  }

  /** A poll that finds nothing new, and the gc worker's next collection. */
  async #passTimedWork() {
    const [admin] = this.workloads;
    await admin.send("POST", `/feeds/${admin.feed.id}/poll`);
    const nextGc = async () => (await this.world.larder.sql(NEXT_GC).catch(() => []))[0]?.due;
    const before = await until(nextGc, "the next collection's time", this.stuckAfterMs);
    await this.#waitFor(async () => (await nextGc()) > before, "a timed collection", this.stuckAfterMs);
    await this.#finishWork();
  }

  async #finishWork() {
    const { larder } = this.world;
    let left = [];
    const finished = async () => {
      left = await larder.sql(UNFINISHED).catch((error) => error.message);
      return left.length === 0;
    };
    await this.#waitFor(finished, () => `unfinished steps: ${JSON.stringify(left)}`, this.stuckAfterMs);
  }

  #waitFor(condition, what, ms) {
    return until(condition, what, ms).catch(({ message }) => this.problems.push({ kind: "stuck", message }));
  }

  async end() {
    const { world, workloads } = this;
    const [admin] = workloads;
    if (this.problems.length === 0) {
      for (const workload of workloads)
        await workload.promote().catch(({ message }) => this.problems.push({ kind: "wrong", message }));
      await Promise.all(workloads.map((workload) => workload.pollAgainIfFailed()));
      await admin.send("POST", "/gc", {});
      await this.#finishWork();
      await this.#waitFor(
        async () => (await admin.send("GET", "/status")).idle,
        "Larder to be idle",
        this.stuckAfterMs,
      );
      // The file of a writer that died before recording it goes once that writer has been given up.
      const swept = async () => (await spoolFiles(world.dataDirs)).length === 0;
      await this.#waitFor(swept, "an empty spool", this.stuckAfterMs);
    }
    await admin.send("GET", "/status");
    this.problems.push(...(await judge(world, workloads)));
  }
}
