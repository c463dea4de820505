import { createHash } from "node:crypto";
import { FAULTS } from "./faults.ts";

/** The same name always gives the same numbers, from 0 up to 1. */
export function seeded(name) {
  let drawn = 0;
  const next = () => createHash("sha256").update(`${name} ${drawn++}`).digest().readUInt32BE() / 2 ** 32;
  const between = (low, high) => low + Math.floor(next() * (high - low + 1));
  return {
    next,
    between,
    pick: (choices) => choices[between(0, choices.length - 1)],
    shuffled: (list) =>
      list
        .map((value) => ({ value, key: next() }))
        .sort((a, b) => a.key - b.key)
        .map(({ value }) => value),
  };
}

export function faultsOf(shape, only = Object.keys(FAULTS)) {
  return only.filter((name) => (FAULTS[name].shape ?? shape) === shape);
}

/**
 * Rounds of work, each with the faults that strike it. Faults are dealt from shuffled decks, the first of which holds
 * each kind once, so that even a short run meets them all.
 */
export function makePlan({ seed, shape, items, faults, atOnce, kinds, parts }) {
  const random = seeded(`plan ${seed} ${shape}`);
  const weighted = kinds.flatMap((name) => Array(FAULTS[name].weight ?? 1).fill(name));
  const deck = random.shuffled(kinds);
  while (deck.length < faults && weighted.length > 0) deck.push(...random.shuffled(weighted));
  deck.length = Math.min(deck.length, faults);

  const rounds = [];
  while (deck.length > 0) {
    const names = [];
    for (const size = random.between(1, atOnce); names.length < size; ) {
      const at = deck.findIndex((name) => names.every((other) => !clash(name, other)));
      if (at < 0) break;
      names.push(...deck.splice(at, 1));
    }
    rounds.push(
      names.map((name) => ({
        name,
        afterMs: random.between(0, 500),
        forMs: random.between(500, 2000),
        ...FAULTS[name].choose?.(random, parts),
      })),
    );
  }
  if (rounds.length === 0) rounds.push([]);
  const upTo = (round) => Math.round((items * round) / rounds.length);
  return rounds.map((strikes, at) => ({ items: upTo(at + 1) - upTo(at), strikes }));
}

/** Two faults of one thing would heal each other. */
function clash(a, b) {
  const [first, second] = [FAULTS[a].hits, FAULTS[b].hits];
  return first === second || first === "everything" || second === "everything";
}

export function describeStrike({ name, afterMs, part, boundary, skip }) {
  const target = part ?? (boundary && `${boundary} ${skip + 1}`);
  return `${name}${target ? ` (${target})` : ""} at ${afterMs} ms`;
}
