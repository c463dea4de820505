import { setTimeout as sleep } from "node:timers/promises";
import { apiClient } from "../support/api-client.ts";
import { makeDocument } from "./documents.ts";
import { seeded } from "./plan.ts";

const MODEL = { extractor_type: "model", model: "stand-in" };
const WAVE_MS = 1000;
const FEED_LENGTH = 100;
const ANSWER_WITHIN_MS = 180_000;

/** One tenant's users. They repeat a request until it is answered, and write down what was acknowledged. */
export class Workload {
  /** Each has its `document`, its `url` or `filename`, and the `id` and review `decision` that were acknowledged. */
  entries = [];
  /** Uploads that got no answer, or one that leaves the outcome open. */
  inDoubt = [];
  /** Filenames of uploads that were turned away. */
  refused = [];
  backfills = [];
  #feedUrls = [];
  #unused = [];
  #lastMade;

  constructor({ larder, outside }, name, token, seed) {
    Object.assign(this, { larder, outside, name, token, random: seeded(`work ${seed} ${name}`) });
  }

  /** One attempt. Undefined if no answer came. */
  async #attempt(method, path, body) {
    const url = this.larder.url();
    return (
      url &&
      apiClient(url, this.token)
        .request(method, path, body)
        .catch(() => undefined)
    );
  }

  async #persist(what, attempt) {
    for (const deadline = Date.now() + ANSWER_WITHIN_MS; ; await sleep(150)) {
      const answer = await attempt();
      if (answer?.status < 300) return answer.body;
      // An outage is a 503. Any other refusal, a 500 above all, is a fault in Larder.
      if (answer && answer.status !== 503) throw new Error(`${what} answered ${answer.status}: ${answer.text}`);
      if (Date.now() > deadline) throw new Error(`${what} was never acknowledged: ${answer?.text ?? "no answer"}`);
    }
  }

  send(method, path, body = undefined) {
    return this.#persist(`${method} ${path}`, () => this.#attempt(method, path, body));
  }

  async begin() {
    await this.send("POST", "/webhooks", { url: this.outside.webhookUrl });
    this.feed = await this.send("POST", "/feeds", { url: this.outside.publishFeed(this.name, []) });
  }

  /** Adds items in every way, and reviews, backfills and collects earlier ones. Resolves when all is acknowledged. */
  async wave(count, nextNumber, { everyKind = false, timedGc = false } = {}) {
    const { random } = this;
    const chosen = this.#unused.splice(0).filter(() => everyKind || random.next() < 0.4);
    const toBackfill = chosen.filter((entry, at) => at % 4 === 0 && entry.document.kind === "page");
    const reviews = chosen
      .filter((entry) => !toBackfill.includes(entry))
      .map((entry) => ({ entry, decision: random.pick(["approve", "publish", "reject"]) }));
    // Bytes that arrive again just as the collector takes them.
    const doomed = reviews.filter(({ decision }) => decision === "reject").map(({ entry }) => entry);
    const fresh = Array.from({ length: count }, (_, at) => this.#newEntry(nextNumber(), everyKind ? at : -1, doomed));
    const by = (way) => fresh.filter((entry) => entry.way === way);
    const batches = [0, 1, 2].map((part) => by("url").filter((_, at) => at % 3 === part));

    const collects = !timedGc && (everyKind || random.next() < 0.3);

    const tasks = [
      ...batches.map((batch) => () => this.#addUrls(batch)),
      () => this.#addUrls(by("model"), MODEL),
      () => this.#addToFeed(by("feed")),
      ...by("upload").map((entry) => () => this.#upload(entry)),
      ...reviews.map((review) => () => this.#review(review)),
      () => this.#backfill(toBackfill),
      ...(collects ? [() => sleep(WAVE_MS / 2).then(() => this.send("POST", "/gc", {}))] : []),
    ];
    await Promise.all(tasks.map((task) => sleep(random.between(0, WAVE_MS)).then(task)));
    this.#unused = fresh.filter((entry) => entry.id && !entry.twinOf);
  }

  #newEntry(number, turn, doomed) {
    const { random } = this;
    const ways = ["url", "upload", "model", "feed", "url", "upload", "url", "url", "url", "url"];
    const way = ways[turn] ?? random.pick(ways);
    const chance = way === "model" ? 1 : random.next();
    const kind = ["long", "pdf"][turn] ?? (chance < 0.01 ? "pdf" : chance < 0.04 ? "long" : "page");
    const twinOf = turn < 0 && chance > 0.9 && way !== "model" ? (doomed.pop() ?? this.#lastMade) : undefined;
    const document = twinOf
      ? { ...twinOf.document, number, name: `${number}-${twinOf.document.name}`.slice(-80) }
      : makeDocument(random, number, kind);
    this.#lastMade = { way, document, twinOf, url: way === "upload" ? undefined : this.outside.publish(document) };
    return this.#lastMade;
  }

  async #addUrls(entries, interpretation_config = undefined) {
    if (entries.length === 0) return;
    const { data } = await this.send("POST", "/items", { urls: entries.map(({ url }) => url), interpretation_config });
    for (const [at, entry] of entries.entries()) this.entries.push(Object.assign(entry, { id: data[at].id }));
  }

  async #addToFeed(entries) {
    if (entries.length === 0) return;
    this.#feedUrls = [...entries.map(({ url }) => url), ...this.#feedUrls.slice(0, FEED_LENGTH)];
    this.outside.publishFeed(this.name, this.#feedUrls);
    await this.send("POST", `/feeds/${this.feed.id}/poll`);
    this.entries.push(...entries);
  }

  /** Each attempt has a filename of its own, by which the oracle knows its item. */
  async #upload(entry) {
    let attempts = 0;
    const { item_id } = await this.#persist("POST /uploads", async () => {
      if (!this.larder.url()) return undefined;
      entry.filename = `try-${++attempts}-${entry.document.name}`;
      const answer = await this.#attempt("POST", `/uploads?filename=${entry.filename}`, entry.document.bytes);
      if (!answer || answer.body?.code === "DATABASE_UNAVAILABLE") this.inDoubt.push({ ...entry });
      else if (answer.status >= 300) this.refused.push(entry.filename);
      return answer;
    });
    this.entries.push(Object.assign(entry, { id: item_id }));
  }

  async #review({ entry, decision }) {
    await this.send("POST", `/items/${entry.id}/review`, { decision });
    entry.decision = decision;
  }

  /** Promotes the last backfill, and starts the next. */
  async #backfill(entries) {
    await this.promote();
    if (entries.length === 0) return;
    const item_ids = entries.map(({ id }) => id);
    const { id } = await this.#persist("POST /backfills", async () => {
      // An attempt whose answer was lost may have started it.
      const listed = await this.#attempt("GET", "/backfills?limit=1");
      const [latest] = listed?.body?.data ?? [];
      if (latest?.filter.item_ids[0] === item_ids[0]) return { status: 200, body: latest };
      if (listed?.status !== 200) return listed;
      return this.#attempt("POST", "/backfills", { filter: { item_ids }, interpretation_config: MODEL });
    });
    this.backfills.push({ id, entries, promoted: false });
  }

  /** A poll that could not read the feed is next tried on the feed's timetable, which is too long to wait for. */
  async pollAgainIfFailed() {
    const { health } = await this.send("GET", `/feeds/${this.feed.id}`);
    if (health.error) await this.send("POST", `/feeds/${this.feed.id}/poll`);
  }

  async promote() {
    const backfill = this.backfills.at(-1);
    if (!backfill || backfill.promoted) return;
    await this.send("POST", `/backfills/${backfill.id}/promote`);
    backfill.promoted = true;
  }
}
