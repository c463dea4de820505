// The requests that are timed, each as a function from its turn to a path under /api/v1.
import { FEEDS, idOf } from "./fill.mjs";

const TURNS = { list: 200, item: 200, status: 200, search: 20, costly: 3 };
const WARM_UP = 3;

/** Turns are spread over the whole collection, so that few find their rows in Postgres's own cache. */
function requestsFor(size) {
  const anyItem = (turn) => idOf(1 + Math.floor((((turn + 1) * 0.618034) % 1) * size));
  const list = (query) => (turn) => `/items?limit=50&${query}&cursor=${anyItem(turn)}`;
  const search = (query) => () => `/items?limit=50&q=${query}`;
  return {
    list: {
      "the first page": () => "/items?limit=50",
      "a page anywhere": list(""),
      "by a common status": list("status=pending"),
      "by a rare status": list("status=published"),
      "by feed": (turn) => list(`feed_id=${idOf(1 + (turn % FEEDS))}`)(turn),
      "by a common tag": list("tag=every"),
      "by a rare tag": (turn) => list(`tag=t${turn % 200}`)(turn),
      "by a stage that none has": list("stage=failed"),
      "with an update, which none has": list("has_update=true"),
      "deleted, which none is": list("deleted=true"),
    },
    item: { "any item": (turn) => `/items/${anyItem(turn)}` },
    status: { "GET /status": () => "/status" },
    search: {
      "a word in nearly every item": search("the"),
      "a phrase in most items": search('"of the"'),
      "two common words": search("the people"),
      "two words, each in 1 item in 400": search("w100 w101"),
      "a word in a few items": search("w99999"),
      "a word in none": search("absentword"),
      "a rare prefix": search("w123*"),
      "a common prefix": search("peop*"),
      "a common word and a rare status": search("the&status=approved"),
      "a common word and a rare tag": search("the&tag=t7"),
    },
    costly: {
      "common words that no item has all of": search("government police school water"),
      "common words in an order that none has": search('"people the said"'),
    },
  };
}

/** Gives each request's 95th percentile in milliseconds, one at a time over HTTP. */
export async function timeRequests(api, size) {
  const figures = [];
  for (const [kind, requests] of Object.entries(requestsFor(size))) {
    for (const [name, pathOf] of Object.entries(requests)) {
      const p95 = await percentile95(TURNS[kind], (turn) => api.get(pathOf(turn)));
      const rows = (await api.get(pathOf(0))).data?.length;
      figures.push({ kind, name, p95, rows });
    }
  }
  return figures;
}

export async function percentile95(turns, request) {
  const times = [];
  for (let turn = 0; turn < WARM_UP + turns; turn++) {
    const began = performance.now();
    await request(turn);
    if (turn >= WARM_UP) times.push(performance.now() - began);
  }
  return times.sort((a, b) => a - b)[Math.ceil(0.95 * turns) - 1];
}
