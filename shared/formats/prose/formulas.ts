// Raised and lowered text, and fractions, written so that they keep their meaning on one line.

const PLAIN = "0123456789+-−=()n";
const RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁼⁽⁾ⁿ";
const LOWERED = "₀₁₂₃₄₅₆₇₈₉₊₋₋₌₍₎ₙ";
/** What is raised only for its look: the ending of an ordinal or a title, a trade mark, a star. */
const ORNAMENT = /^(?:st|nd|rd|th|[eè]re?s?|[eè]?mes?|es?|[oa]s?|lle|tm|sm|[^\p{L}\p{N}]*)$/iu;

/** In brackets, unless it is one number or one name. */
export function grouped(text: string): string {
  return /^(?:[-−]?\d+(?:\.\d+)?|\p{L}+|.|\([^()]*\))$/u.test(text) ? text : `(${text})`;
}

/** Text that is only moved off the baseline may be so to line up with a picture. A short number is an exponent. */
export function isShortNumber(text: string): boolean {
  return /^\s*[-−+]?\d{0,3}\s*$/.test(text);
}

export function fraction(above: string, below: string): string {
  return `${grouped(above)}/${grouped(below)}`;
}

/** "m²", but "10^6": search, and many readers of the text, would fold a raised 6 into "106". */
export function raised(before: string, text: string): string {
  return keepingSpaces(text, (core) => {
    if (ORNAMENT.test(core)) return core;
    return (!/\d$/.test(before) && translated(core, RAISED)) || `^${grouped(core)}`;
  });
}

export function lowered(before: string, text: string): string {
  return keepingSpaces(text, (core) => {
    if (!/[\p{L}\p{N}]/u.test(core)) return core;
    return (!/\d$/.test(before) && translated(core, LOWERED)) || `_${grouped(core)}`;
  });
}

function keepingSpaces(text: string, write: (core: string) => string): string {
  const core = text.trim();
  return text.replace(core, () => write(core));
}

function translated(text: string, alphabet: string): string | undefined {
  const places = [...text].map((character) => PLAIN.indexOf(character));
  return places.includes(-1) ? undefined : places.map((place) => alphabet[place]).join("");
}
