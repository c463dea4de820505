// Loaded into each Larder process with --import, so that the product needs no switch that crashes or loses data.
import { appendFileSync, existsSync, readFileSync, rmSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";

const { CHAOS_FOLDER: folder, CHAOS_SABOTAGE: sabotage } = process.env;
const role = { serve: "api", worker: "worker" }[process.argv[2]];
const built = (path) => import(`../../dist/${path}.js`);
const passes = new Map();

/** Called just after a write has taken effect. Dies here if the harness has armed this boundary, or its kind. */
function boundary(kind, detail) {
  const name = `${kind} ${detail} in the ${role}`;
  const seen = join(folder, "seen", encodeURIComponent(name));
  if (!existsSync(seen)) writeFileSync(seen, "");
  for (const armed of [name, kind].map((each) => join(folder, "armed", encodeURIComponent(each)))) {
    if (!existsSync(armed)) continue;
    try {
      const passed = passes.get(armed) ?? 0;
      passes.set(armed, passed + 1);
      if (passed < Number(readFileSync(armed, "utf8"))) continue;
      // Of several processes that get here together, the one that removes the file dies.
      unlinkSync(armed);
    } catch {
      continue;
    }
    appendFileSync(join(folder, "fired"), `${name}\n`);
    process.kill(process.pid, "SIGKILL");
  }
}

function wrap({ prototype }, method, wrapper) {
  const original = prototype[method];
  if (typeof original !== "function") throw new Error(`${prototype.constructor.name} has no method ${method} to wrap.`);
  prototype[method] = function (...args) {
    return wrapper((...passed) => original.apply(this, passed), args, this);
  };
}

function after(owner, method, kind, detailOf = () => method) {
  wrap(owner, method, async (call, args, self) => {
    const result = await call(...args);
    boundary(kind, detailOf(args, self));
    return result;
  });
}

/** A commit is named for the first table that it wrote, and the file that began it. */
async function watchCommits() {
  const { Database } = await built("shared/platform/db/database");
  const written = new WeakMap();
  wrap(pg.Client, "query", (call, args, client) => {
    const text = args[0].text ?? args[0];
    const [, table] = /\b(?:insert into|delete from|(?<!for |do |key )update) "?(\w+)/.exec(text) ?? [];
    if (table) written.get(client)?.add(table);
    return call(...args);
  });
  for (const method of ["tenant", "system"]) {
    wrap(Database, method, async (call, args) => {
      const [caller] =
        new Error().stack.match(/(?<=\/dist\/)(?!shared\/platform\/(?:db\/|queue\/step\.))\S+(?=\.js:)/) ?? [];
      const tables = new Set();
      const watched = (work) => (tx) => work(written.set(tx.client, tables) && tx);
      const result = await call(...args.map((each) => (typeof each === "function" ? watched(each) : each)));
      if (tables.size > 0) boundary("commit", `to ${[...tables][0]} by ${caller}`);
      return result;
    });
  }
}

async function storeClass() {
  if (process.env.S3_BUCKET) return (await built("shared/platform/blobs/s3-store")).S3Store;
  return (await built("shared/platform/blobs/file-store")).FileStore;
}

const SABOTAGES = {
  async "no-reconciler"() {
    const { WORKERS } = await built("apps/cli/workers");
    WORKERS.reconcile = async () => ({ default: async () => ({ stages: [] }) });
  },
  async "early-spool-drop"() {
    wrap(await storeClass(), "put", (put, [key, content]) => {
      if (!content.from.path || !existsSync(content.from.path)) return put(key, content);
      const bytes = readFileSync(content.from.path);
      rmSync(content.from.path);
      return put(key, { ...content, from: { bytes } });
    });
  },
};

if (role) {
  await watchCommits();
  const { Spool } = await built("shared/platform/spool/spool");
  after(Spool, "write", "spool");
  after(Spool, "remove", "spool");
  for (const method of ["put", "remove"]) {
    after(await storeClass(), method, "store", ([key]) => `${method} of ${key.split("/")[0]}`);
  }
  if (role === "worker") {
    const { Queue, Job } = await import("bullmq");
    after(Queue, "addBulk", "queue", ([[job]]) => `add to ${job.name}`);
    after(Job, "moveToCompleted", "queue", (_args, job) => `completion in ${job.name}`);
  }
  if (sabotage) await SABOTAGES[sabotage]();
}
