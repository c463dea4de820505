const ROMAN: [number, string][] = [
  [1000, "m"],
  [900, "cm"],
  [500, "d"],
  [400, "cd"],
  [100, "c"],
  [90, "xc"],
  [50, "l"],
  [40, "xl"],
  [10, "x"],
  [9, "ix"],
  [5, "v"],
  [4, "iv"],
  [1, "i"],
];
const LARGEST_SPELLED = 3999;

/** A list item's number in a style that is named by its first: "1", "a", "A", "i" or "I". Any other gives digits. */
export function numeral(number: number, style: string | undefined): string {
  if (!style || !/^[ai]$/i.test(style) || !(number >= 1 && number <= LARGEST_SPELLED)) return String(number);
  const written = /a/i.test(style) ? letters(number) : roman(number);
  return style === style.toUpperCase() ? written.toUpperCase() : written;
}

/** After "z" come "aa" and "bb". */
function letters(number: number): string {
  return String.fromCharCode(97 + ((number - 1) % 26)).repeat(Math.ceil(number / 26));
}

function roman(number: number): string {
  const [value, sign] = ROMAN.find(([each]) => each <= number) ?? [];
  return value ? sign + roman(number - value) : "";
}

/** The style that a format's name stands for, such as "lowerLetter", "upperRoman" or "alphaLcParenR". */
export function styleNamed(name: string | undefined): string {
  const style = /letter|alpha/i.test(name ?? "") ? "a" : /roman/i.test(name ?? "") ? "i" : "1";
  return /upper|Uc/.test(name ?? "") ? style.toUpperCase() : style;
}
