import type { ItemStatus } from "../../../../shared/platform/db/vocabulary.ts";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import type { Review } from "../../../../shared/record/pipeline/review.ts";
import type { SimilarView } from "../../../../shared/review/groups/similar-items.ts";
import { api, hasCode, messageOf } from "../api/client.ts";
import { refresh } from "../api/queries.ts";
import { countOf } from "../format/numbers.ts";
import type { ItemQuery } from "../inbox/filters.ts";
import { toast, toastError } from "../ui/toasts.tsx";
import { titleOf } from "./item-labels.ts";
import { showItem } from "./shown-items.ts";

export type Decision = Review["decision"];

interface Change {
  before: ItemView;
  after: ItemView;
}

const DONE: Record<Decision, string> = {
  approve: "Approved",
  reject: "Rejected",
  publish: "Published",
  reopen: "Reopened",
};
const BACK_TO: Record<ItemStatus, Decision> = {
  pending: "reopen",
  approved: "approve",
  published: "publish",
  rejected: "reject",
  expired: "reopen",
};
const AT_ONCE = 4;
const MOST_COPIES = 500;

const history: Change[][] = [];
/** By item and version, the version that this reviewer's own decision turned it into. */
const ownVersions = new Map<string, number>();
let turn: Promise<unknown> = Promise.resolve();

/** Keys can be pressed faster than the server answers, and an undo must come after what it undoes. */
function inTurn<T>(work: () => Promise<T>): Promise<T> {
  const result = turn.then(work);
  turn = result.catch(toastError);
  return result;
}

export function canDecide(item: ItemView, decision: Decision): boolean {
  if (item.deleted_at || item.error?.code === "TAKEN_DOWN") return false;
  if (decision === "reject") return item.status !== "rejected";
  if (decision === "reopen") return item.status !== "pending";
  if (!item.source || item.released_at) return false;
  return item.status !== "published" && (decision === "publish" || item.status !== "approved");
}

/** Decides on the items as they were on screen. True if none of them was refused. */
export function decide(chosen: ItemView[] | Promise<ItemView[]>, decision: Decision, note?: string): Promise<boolean> {
  return inTurn(async () => {
    const items = await chosen;
    const changes = await forEach(items, async (before) => ({ before, after: await review(before, decision, note) }));
    // A pin cannot be moved back: undoing a decision on an item with an update would approve that update unseen.
    const undoable = changes.filter(({ before, after }) => before.status !== after.status && before.update === null);
    if (undoable.length > 0) history.push(undoable);
    if (changes.length > 0) toast(`${DONE[decision]} ${nameOf(changes)}`, undoable.length > 0 ? undo : undefined);
    return changes.length === items.length;
  });
}

export function hasCopies(item: ItemView): boolean {
  return item.status === "pending" && !item.deleted_at && (item.group?.copies ?? 0) > 0;
}

export function isPlainCopy({ status, differs, has_update }: SimilarView): boolean {
  return status === "pending" && differs === null && !has_update;
}

/** Approves one item of a group and rejects these others, as one step that one undo takes back. */
export function keep(item: ItemView, others: ItemView[] | Promise<ItemView[]>): Promise<unknown> {
  return inTurn(async () => {
    const before = [item, ...(await others)];
    const reject = before.slice(1).map((other) => ({ id: other.id, version: seenVersion(other) }));
    const { kept, rejected } = await api
      .post(`/items/${item.id}/keep`, { version: seenVersion(item), reject })
      .finally(refresh);
    const changes = [kept, ...rejected].map((after, at) => ({ before: before[at] as ItemView, after }));
    for (const { before, after } of changes) {
      if (after.version !== seenVersion(before)) ownVersions.set(`${after.id}:${seenVersion(before)}`, after.version);
      showItem(after);
    }
    history.push(changes.filter(({ before, after }) => before.status !== after.status));
    toast(`Kept “${titleOf(kept)}”, and rejected ${countOf(rejected.length, "other")}`, undo);
  }).catch(() => undefined);
}

export function keepOverCopies(item: ItemView): Promise<unknown> {
  return keep(item, copiesOf(item));
}

/** A folded row stands for its copies, so rejecting it rejects them. */
export function decideOnRows(rows: ItemView[], decision: Decision, { fold }: ItemQuery): Promise<boolean> {
  const folded = fold && decision === "reject" ? rows.filter(hasCopies) : [];
  const all = Promise.all(folded.map(copiesOf)).then((copies) => [
    ...new Map([...copies.flat(), ...rows].map((item) => [item.id, item])).values(),
  ]);
  return decide(all, decision);
}

async function copiesOf(item: ItemView): Promise<ItemView[]> {
  return (await api.list(`/items/${item.id}/similar`, {}, MOST_COPIES)).filter(isPlainCopy);
}

/** Takes back the latest decision that has not been undone, and gives the items that it was about. */
export function undo(): Promise<ItemView[]> {
  return inTurn(async () => {
    const changes = new Map(history.pop()?.map(({ before, after }) => [after, before]));
    const undone = await forEach([...changes.keys()], async (after) => {
      const { status, review_note } = changes.get(after) as ItemView;
      // Approving a published item would leave it published.
      const from = after.status === "published" && status === "approved" ? await review(after, "reopen") : after;
      return { after: await review(from, BACK_TO[status], review_note ?? undefined) };
    });
    if (undone.length > 0) toast(`Undone for ${nameOf(undone)}`);
    if (changes.size === 0) toast("Nothing to undo");
    return undone.map(({ after }) => after);
  });
}

function seenVersion(item: ItemView): number {
  let { version } = item;
  while (ownVersions.has(`${item.id}:${version}`)) version = ownVersions.get(`${item.id}:${version}`) as number;
  return version;
}

async function review(item: ItemView, decision: Decision, note?: string): Promise<ItemView> {
  const version = seenVersion(item);
  try {
    const after = await api.post(`/items/${item.id}/review`, { decision, note, version });
    ownVersions.set(`${item.id}:${version}`, after.version);
    showItem(after);
    return after;
  } catch (error) {
    if (hasCode(error, "VERSION_CONFLICT")) showItem(await api.get(`/items/${item.id}`));
    throw error;
  }
}

/** One refusal does not stop the others. */
async function forEach<T>(items: ItemView[], work: (item: ItemView) => Promise<T>): Promise<T[]> {
  const done: T[] = [];
  const refusals: string[] = [];
  for (let start = 0; start < items.length; start += AT_ONCE) {
    const attempts = items.slice(start, start + AT_ONCE).map((item) =>
      work(item).then(
        (result) => done.push(result),
        (error) => refusals.push(`“${titleOf(item).slice(0, 80)}” was left as it is. ${messageOf(error)}`),
      ),
    );
    await Promise.all(attempts);
  }
  const others = refusals.length > 1 ? ` ${countOf(refusals.length - 1, "other was", "others were")} refused too.` : "";
  if (refusals.length > 0) toastError(refusals[0] + others);
  void refresh();
  return done;
}

function nameOf(changes: Pick<Change, "after">[]): string {
  const [first] = changes;
  return first && changes.length === 1 ? `“${titleOf(first.after)}”` : countOf(changes.length, "item");
}
