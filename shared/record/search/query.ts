import { type Inflections, inflectionsOf } from "./stems.ts";
import { isUnspaced, tokensOf, wordsOf } from "./words.ts";

/** Words that follow one another. */
export interface Phrase {
  words: string[];
  /** The last word may go on. */
  open: boolean;
}

/** Any of its phrases satisfies a clause, and so does any other form of its unquoted words. */
export interface Clause {
  phrases: Phrase[];
  inflections: Inflections[];
  excluded: boolean;
}

const TERM = /(-?)(?:["“”„«»「『]([^"“”„«»」』]*)["“”»«」』]?|([^\s"“”„«»「『]+))/g;
const MIN_PREFIX = 2;
const MIN_STEM = 4;
/** Each stemmed word adds dozens of lexemes to a look-up. Later words get their plurals only. */
const MAX_STEMMED_TERMS = 12;

/** Words, "phrases", -excluded, prefix* and OR. Any text is a query: what is not understood is punctuation. */
export function parseQuery(query: string, otherLanguages: string[] = []): Clause[] {
  const clauses: Clause[] = [];
  let either = false;
  const terms = [...query.normalize("NFC").matchAll(TERM)];
  for (const [at, [term, minus, quoted, bare = ""]] of terms.entries()) {
    const before = clauses.at(-1);
    if (term === "OR" && before && at < terms.length - 1) {
      either = !before.excluded;
      continue;
    }
    const words = wordsOf(quoted ?? bare);
    const last = words.at(-1);
    if (last === undefined) continue;
    const open = isUnspaced(last) || (bare.endsWith("*") && last.length >= MIN_PREFIX);
    const exact = quoted !== undefined || open || words.length > 1;
    const phrases = exact ? [{ words, open }] : formsOf(last).map((form) => ({ words: [form], open }));
    const inflections = exact || at >= MAX_STEMMED_TERMS ? [] : [inflectionsOf(last, otherLanguages) ?? []].flat();
    if (either && !minus) {
      before?.phrases.push(...phrases);
      before?.inflections.push(...inflections);
    } else clauses.push({ phrases, inflections, excluded: minus === "-" && !bare.startsWith("-") });
    either = false;
  }
  return clauses;
}

/** A word with its regular English singular or plural, in any language. Short ones are left alone: "new" is not "news". */
function formsOf(word: string): string[] {
  if (word.length < MIN_STEM || !/^[a-z]+$/.test(word)) return [word];
  if (!/[^sui]s$/.test(word)) {
    if (/[^aeiou]y$/.test(word)) return [word, `${word.slice(0, -1)}ies`];
    return [word, /(s|x|ch|sh)$/.test(word) ? `${word}es` : `${word}s`, ...(word.endsWith("o") ? [`${word}es`] : [])];
  }
  const singulars = [word.slice(0, -1), word.replace(/ies$/, "y"), word.replace(/(s|x|ch|sh|o)es$/, "$1")];
  return [...new Set([word, ...singulars.filter((form) => form.length >= MIN_STEM)])];
}

function phraseTokens({ words, open }: Phrase): { tokens: string[]; prefix: boolean } {
  const tokens = tokensOf(words);
  const last = words.at(-1) ?? "";
  // A run's last character is already in the pair before it, and in a text something else may follow it.
  if (isUnspaced(last) && [...last].length > 1) return { tokens: tokens.slice(0, -1), prefix: false };
  return { tokens, prefix: open };
}

/** What an entry's stream holds wherever the phrase occurs. */
export function needleOf(phrase: Phrase): string {
  const { tokens, prefix } = phraseTokens(phrase);
  return ` ${tokens.join(" ")}${prefix ? "" : " "}`;
}

/** Whether a word satisfies the clause only as another form, and so is not counted by its phrases. */
export function isOtherForm({ phrases, inflections }: Clause, word: string, language: string): boolean {
  return (
    inflections.some((forms) => forms.has(word, language)) &&
    !phrases.some(({ words }) => words.length === 1 && words[0] === word)
  );
}

/** How often a stream satisfies the clause. */
export function countInStream(clause: Clause, stream: string, language: string): number {
  const exact = clause.phrases.reduce((sum, phrase) => sum + stream.split(needleOf(phrase)).length - 1, 0);
  const alike = clause.inflections.flatMap(({ start }) =>
    stream
      .split(` ${start}`)
      .slice(1)
      .map((rest) => start + rest.slice(0, rest.indexOf(" "))),
  );
  return exact + alike.filter((word) => isOtherForm(clause, word, language)).length;
}

export type Tier = "title" | "anywhere";

/**
 * A tsquery that every match of the tier satisfies. The index knows no word order, and the words of a long text may be
 * in different parts, so what it finds are only candidates. Tokens hold no quote or backslash.
 */
export function indexQuery(clauses: Clause[], tier: Tier): string {
  // Only a long text's first part names its language.
  const anyForm = (clause: Clause, mark = ""): string =>
    join("|", [
      anyPhrase(clause, mark),
      ...clause.inflections.flatMap(({ english, roots }) => [
        ...english.map((form) => `'${mark}${form}'`),
        ...[...new Set(roots.map(([, root]) => root))].map((root) => {
          const languages = roots.flatMap(([language, own]) => (own === root ? `'@${language}'` : []));
          return `'${mark}${root}':* & ${join("|", ["'~'", ...languages])}`;
        }),
      ]),
    ]);
  const anyPhrase = (clause: Clause, mark = ""): string =>
    join(
      "|",
      clause.phrases.map((phrase) => {
        const { tokens, prefix } = phraseTokens(phrase);
        return `${tokens.map((token) => `'${mark}${token}'`).join(" & ")}${prefix ? ":*" : ""}`;
      }),
    );
  const isExact = (clause: Clause): boolean => clause.phrases.every((each) => phraseTokens(each).tokens.length === 1);
  const wanted = clauses.filter((clause) => !clause.excluded);
  const unwanted = clauses.filter((each) => each.excluded && isExact(each)).map((each) => `!${anyPhrase(each)}`);
  // Every entry has the lexeme ^, from the space that ends its title.
  if (wanted.length === 0) return join("&", ["'^'", ...unwanted]);

  if (tier === "title") return join("&", [...wanted.map((clause) => anyForm(clause, "^")), ...unwanted]);
  const inTitle = join(
    "&",
    wanted.map((clause) => anyPhrase(clause, "^")),
  );
  const each = wanted.map((clause) => anyForm(clause));
  const together = join("&", [...each, ...unwanted, ...(wanted.every(isExact) ? [`!${inTitle}`] : [])]);
  return each.length === 1 ? together : `${together} | ('~' & ${join("|", each)})`;
}

function join(operator: "&" | "|", operands: string[]): string {
  return `(${operands.join(` ${operator} `)})`;
}
