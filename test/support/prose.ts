/** A generator of numbers in [0, 1) that gives the same ones for a seed. */
export function randomOf(seed: number): () => number {
  let state = Math.imul(seed + 1, 2654435761);
  return () => {
    state = Math.imul(state ^ (state >>> 15), 2246822519) + 374761393;
    return (Math.imul(state ^ (state >>> 13), 3266489917) >>> 0) / 2 ** 32;
  };
}

const WORDS = `the and with from that this apples pears jars shelf cellar winter summer salt brine sugar cloth lid water
  growers keep store dry turn check wrap pick boil cool slowly early often rarely before after under beside cold dark
  clean ripe firm sweet market orchard kitchen barrel basket harvest frost`.split(/\s+/);

/** Paragraphs of 40 words, which share no passage with those of another seed. */
export function paragraphsOf(seed: number, count = 6): string[] {
  const random = randomOf(seed);
  const sentence = () =>
    `The ${Array.from({ length: 9 }, () => WORDS[Math.floor(random() * WORDS.length)]).join(" ")}.`;
  return Array.from({ length: count }, () => Array.from({ length: 4 }, sentence).join(" "));
}

export function pageOf(title: string, paragraphs: string[], { lang = "en", head = "" } = {}): string {
  const body = paragraphs.map((text) => (text.startsWith("<") ? text : `<p>${text}</p>`)).join("");
  return `<!doctype html><html lang="${lang}"><head><meta charset="utf-8"><title>${title}</title>${head}</head><body><article><h1>${title}</h1>${body}</article></body></html>`;
}
