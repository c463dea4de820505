// Compares texts by their shingles: each run of a few words. The texts are streams of folded words, as search keeps them.

export const DIFFERENCES = ["figures", "text"] as const;

export interface Likeness {
  /** The share of both texts' words that are in passages of both. */
  similarity: number;
  isSameStory: boolean;
  /** Null for a copy: one that differs only by a byline, or by passages left out. */
  differs: (typeof DIFFERENCES)[number] | null;
}

export interface Shingled {
  words: string[];
  /** The hash of the shingle that starts at each word. */
  shingles: Int32Array;
}

/** Words that the other text lacks. */
interface Stretch {
  start: number;
  end: number;
}

const SHINGLE = 5;
const KEYS = 8;
/** Shorter texts are notices and captions, which are alike without being copies. */
const MIN_WORDS = 40;
/** Of the text that has most in common with the other, of that other, and of both if one is to count as a copy. */
const MIN_SHARED = { more: 0.85, less: 0.5, inCopy: 0.7 };
/** A byline or a credit has no more words than this, and stands within `EDGE` words of the start or the end. */
const BYLINE = 12;
const EDGE = 40;

export function shingled(stream: string): Shingled | undefined {
  const words = stream.trim().split(" ");
  if (words.length < MIN_WORDS) return undefined;
  const hashes = words.map(hashOf);
  const shingles = new Int32Array(words.length - SHINGLE + 1);
  for (let at = 0; at < shingles.length; at++) {
    let hash = 0;
    for (let word = at; word < at + SHINGLE; word++) hash = mix(hash + (hashes[word] as number));
    shingles[at] = hash;
  }
  return { words, shingles };
}

/** MinHash: two texts have each key in common as often as they do a shingle. `salt` keeps tenants' keys apart. */
export function keysOf({ shingles }: Shingled, salt: string): number[] {
  return Array.from({ length: KEYS }, (_, key) => {
    const seed = mix(key + 1);
    let least = Number.POSITIVE_INFINITY;
    for (const shingle of shingles) least = Math.min(least, mix(shingle ^ seed));
    return mix(least ^ hashOf(salt));
  });
}

export function likenessOf(one: Shingled, other: Shingled): Likeness {
  const [own, others] = [stretchesNotIn(one, other), stretchesNotIn(other, one)];
  const [ownCount, othersCount] = [lengthOf(own), lengthOf(others)];
  const shares = [1 - ownCount / one.words.length, 1 - othersCount / other.words.length];
  const similarity = 1 - (ownCount + othersCount) / (one.words.length + other.words.length);
  const isSameStory = Math.max(...shares) >= MIN_SHARED.more && Math.min(...shares) >= MIN_SHARED.less;
  if (!isSameStory) return { similarity, isSameStory, differs: "text" };

  const figures = figuresIn(one, own);
  if ([...figuresIn(other, others)].some(([place, figure]) => (figures.get(place) ?? figure) !== figure)) {
    return { similarity, isSameStory, differs: "figures" };
  }
  const replacements = new Map(others.flatMap((stretch) => placesOf(other, stretch).map((place) => [place, stretch])));
  const isReworded = own.some((stretch) =>
    placesOf(one, stretch).some((place) => {
      const replacement = replacements.get(place);
      return replacement && (isInside(one, stretch) || Math.min(lengthOf([stretch]), lengthOf([replacement])) > BYLINE);
    }),
  );
  const isEdited = hasInsertion(one, own) || hasInsertion(other, others);
  return {
    similarity,
    isSameStory,
    differs: isReworded || isEdited || Math.min(...shares) < MIN_SHARED.inCopy ? "text" : null,
  };
}

/** A few words put into a sentence, such as "not", are no passage that a copy left out. */
function hasInsertion(text: Shingled, stretches: Stretch[]): boolean {
  return stretches.some((stretch) => isInside(text, stretch) && lengthOf([stretch]) < SHINGLE);
}

function stretchesNotIn({ words, shingles }: Shingled, other: Shingled): Stretch[] {
  const known = new Set(other.shingles);
  const stretches: Stretch[] = [];
  let sharedTo = 0;
  for (let at = 0; at < shingles.length; at++) {
    if (!known.has(shingles[at] as number)) continue;
    if (at > sharedTo) stretches.push({ start: sharedTo, end: at });
    sharedTo = at + SHINGLE;
  }
  if (sharedTo < words.length) stretches.push({ start: sharedTo, end: words.length });
  return stretches;
}

/** Each figure in the stretches, under the two words before it and under the two after it. */
function figuresIn({ words }: Shingled, stretches: Stretch[]): Map<string, string> {
  const figures = new Map<string, string>();
  const around = (start: number, end: number): string =>
    words
      .slice(Math.max(0, start), end)
      .join(" ")
      .replace(/\p{N}+/gu, "0");
  for (const { start, end } of stretches) {
    for (let at = start; at < end; at++) {
      const word = words[at] as string;
      if (!/\p{N}/u.test(word)) continue;
      for (const place of [`${around(at - 2, at)} <`, `> ${around(at + 1, at + 3)}`])
        figures.set(place, `${figures.get(place) ?? ""} ${word}`);
    }
  }
  return figures;
}

/** The words before a stretch, and those after it. Two stretches that share either stand in the same place. */
function placesOf({ words }: Shingled, { start, end }: Stretch): string[] {
  const [before, after] = [words.slice(Math.max(0, start - SHINGLE), start), words.slice(end, end + SHINGLE)];
  return [`${before.join(" ")} <`, `> ${after.join(" ")}`];
}

function isInside({ words }: Shingled, { start, end }: Stretch): boolean {
  const edge = Math.min(EDGE, words.length / 4);
  return start > edge && end < words.length - edge;
}

function lengthOf(stretches: Stretch[]): number {
  return stretches.reduce((sum, { start, end }) => sum + end - start, 0);
}

/** FNV-1a. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash;
}

/** MurmurHash3's last step. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
