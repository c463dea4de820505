// Runs each kind of work in this process, under the real roles, and has Postgres explain every statement first.

import pg from "pg";
import { planGc } from "../../../dist/shared/custody/retention/plan.js";
import { readStatus } from "../../../dist/shared/operations/status.js";
import { DEFAULT_TENANT_ID as TENANT } from "../../../dist/shared/platform/db/ids.js";
import { viewItem } from "../../../dist/shared/record/items/item-view.js";
import { listItems } from "../../../dist/shared/record/items/list-items.js";
import { searchItems } from "../../../dist/shared/record/search/search-items.js";
import { reconcile } from "../../../dist/workers/reconcile/reconcile.js";
import { idOf } from "./fill.mjs";

const PAGE = { limit: 50 };
const FILTERS = [
  {},
  { status: "pending" },
  { status: "published" },
  { stage: "failed" },
  { feed_id: idOf(1) },
  { tag: "every" },
  { tag: "t7" },
  { has_update: true },
  { deleted: true },
];

async function inTurn(list, work) {
  for (const each of list) await work(each);
}

const WORK = {
  listing: ({ db }) => inTurn(FILTERS, (filter) => db.tenant(TENANT, (tx) => listItems(tx, filter, PAGE))),
  "an item": ({ db }) => db.tenant(TENANT, (tx) => viewItem(tx, idOf(1))),
  search: (context) => inTurn(FILTERS, (filter) => searchItems(context, TENANT, "the", filter, PAGE)),
  status: ({ db }) => db.tenant(TENANT, (tx) => readStatus(tx, null), { snapshot: true }),
  reconciling: reconcile,
  "planning a collection": ({ db, config }) => db.tenant(TENANT, (tx) => planGc(tx, config, 1000), { snapshot: true }),
};

/** For each kind of work: its time, the indexes of large tables that it uses, and those tables that it reads whole. */
export async function readPlans(context, admin) {
  const { rows } = await admin.query("select relname from pg_class where reltuples >= 10000");
  const large = new Set(rows.map(({ relname }) => relname));
  const plans = {};
  for (const [name, work] of Object.entries(WORK)) {
    const began = performance.now();
    const scans = await scansDuring(() => work(context));
    const names = (key, which) => [...new Set(which.map((scan) => scan[key]))].filter((each) => large.has(each)).sort();
    const unbounded = scans.filter((scan) => scan["Node Type"] === "Seq Scan" && !scan.limited);
    plans[name] = {
      ms: performance.now() - began,
      indexes: names("Index Name", scans),
      whole: names("Relation Name", unbounded),
    };
  }
  return plans;
}

async function scansDuring(work) {
  const scans = [];
  // A scan straight under a limit stops early, as long as what it looks for is as common as the planner thinks.
  const visit = (node, limited = false) => {
    scans.push({ ...node, limited });
    for (const child of node.Plans ?? []) visit(child, node["Node Type"] === "Limit");
  };
  const { query } = pg.Client.prototype;
  pg.Client.prototype.query = function (...args) {
    const [{ text }, values] = args;
    if (!/^\s*\(?(select|with|update|delete|insert)\b/.test(text ?? "")) return query.apply(this, args);
    return query.call(this, `explain (format json) ${text}`, values).then(({ rows }) => {
      visit(rows[0]["QUERY PLAN"][0].Plan);
      return query.apply(this, args);
    });
  };
  await work().finally(() => Object.assign(pg.Client.prototype, { query }));
  return scans;
}
