import { findDate } from "../dates/parse-date.ts";
import { proseOf } from "./measure.ts";
import { Role } from "./roles.ts";
import { type Node, TEXT, type Tree, walk } from "./tree.ts";

const PROFILE = /member|user|profile|\/u\/|people/i;
const LONGEST_NAME = 40;
/** A line beside a post's message that is this long is someone's words, and no label. */
const REMARK = 80;

/** The elements that hold what was written: the innermost of one sort that have nearly all the prose of the posts. */
function findMessages(tree: Tree, posts: Node[]): Set<Node> {
  const sorts = new Map<string, Node[]>();
  for (const post of posts) {
    walk(tree, post, (node) => {
      const name = node.isBlock && node.tag !== "p" ? /\S+/.exec(node.attribute("class") ?? "")?.[0] : undefined;
      const others = name ? sorts.get(name) : undefined;
      if (name && !others) sorts.set(name, [node]);
      else if (others && !others.at(-1)?.contains(node)) others.push(node);
      return node.chars > 0;
    });
  }
  const charsOf = (nodes: Node[]): number => nodes.reduce((sum, node) => sum + node.chars, 0);
  const total = proseOf(posts);
  const whole = [...sorts.values()].filter(
    (nodes) => nodes.length >= posts.length * 0.8 && proseOf(nodes) > total * 0.75,
  );
  return new Set(whole.sort((a, b) => charsOf(a) - charsOf(b))[0]);
}

/** What a run of text is in: its link or `<time>` and the boxes about that, as far as the post. */
function isWithin(run: Node, post: Node, test: (node: Node) => boolean): boolean {
  let node = run.parent;
  for (let level = 0; node && node !== post && level < 4; level++, node = node.parent) if (test(node)) return true;
  return false;
}

function namesWriter(run: Node, post: Node): boolean {
  if (run.chars < 2 || run.chars > LONGEST_NAME) return false;
  return (
    isWithin(run, post, (node) => node.tag === "a" && PROFILE.test(node.attribute("href") ?? "")) ||
    isWithin(run, post, (node) => (node.role & Role.person) > 0 && node.chars === run.chars)
  );
}

/** Of the runs of text beside one message, keeps the writer's name, the date, and anything that reads as a remark. */
function keepSignature(runs: Node[], post: Node): void {
  const writer = runs.find((run) => namesWriter(run, post));
  if (!writer) return;
  // The day on which the writer joined comes before the post's own.
  const date =
    runs.find((run) => isWithin(run, post, ({ tag }) => tag === "time")) ??
    runs.findLast((run) => /\d:\d\d/.test(run.text) && findDate(run.text) !== null) ??
    runs.findLast((run) => findDate(run.text) !== null && !isWithin(run, post, ({ tag }) => tag === "dd")) ??
    runs.findLast((run) => /\d:\d\d/.test(run.text));
  for (const run of runs) {
    const isRemark = isWithin(run, post, (node) => node.ownProse > REMARK);
    run.dropped = run !== writer && run !== date && !isRemark;
  }
}

/** Drops what forums print beside every message: ranks, counts, places and controls. */
export function tidyPosts(tree: Tree, posts: Node[]): void {
  const messages = findMessages(tree, posts);
  for (const post of posts) {
    if (messages.has(post)) continue;
    let runs: Node[] = [];
    let hasMessage = false;
    walk(tree, post, (node) => {
      if (node.tag === TEXT && node.chars) runs.push(node);
      if (!messages.has(node)) return true;
      keepSignature(runs, post);
      runs = [];
      hasMessage = true;
      return false;
    });
    if (!hasMessage) continue;
    // Some programs sign a post below its message; in others only controls follow it.
    if (runs.some((run) => namesWriter(run, post))) keepSignature(runs, post);
    else
      for (const run of runs)
        run.dropped = !isWithin(run, post, (node) => node.ownProse > REMARK || node.tag === "time");
  }
}
