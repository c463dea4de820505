import stringWidth from "string-width";

const CONTROLS = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu;

export function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Spells out what a terminal would obey: escapes, other controls and direction overrides. Lines and tabs stay. */
export function terminalSafe(text: string): string {
  return text.replaceAll("\r\n", "\n").replace(CONTROLS, escapeCharacter);
}

/** Foreign text for one cell or line, where a line break could forge another row. */
export function oneLine(value: unknown): string {
  return terminalSafe(String(value ?? "").replace(/[\r\n\t\u2028\u2029]+/g, " "));
}

/** To a width in terminal columns. */
export function truncate(text: string, width: number): string {
  let kept = "";
  let used = 0;
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    used += stringWidth(segment);
    if (used > width) return `${kept}…`;
    if (used < width) kept += segment;
  }
  return text;
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount.toLocaleString("en")} ${amount === 1 ? noun : plural}`;
}
