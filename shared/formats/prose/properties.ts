import { parseDate } from "../dates/parse-date.ts";

/** What programs write when the author gave no title: a default, a file name or a path. */
const PLACEHOLDER_TITLE = new RegExp(
  [
    /^\(?(?:untitled|anonymous|unnamed|unknown|unspecified|no title|none|title|ohne titel|unbenannt|sans titre|sin título|無題)/
      .source + /(?:[ -]?(?:document|presentation|spreadsheet))?[\s\d_-]*\)?$/.source,
    /^(?:(?:word |pdf )?do[ck]ument|(?:powerpoint[ -])?pr[eä]sentation|slide|book|sheet|layout|print|scan|image)[\s\d_-]*$/
      .source,
    /^microsoft (?:office )?(?:word|powerpoint|excel) - /.source,
    /\.(?:do[ct]x?|pdf|rtf|od[tps]|pptx?|xlsx?|tex|dvi|e?ps|indd|qx[dp]|pages|txt|html?|tiff?|jpe?g|png|cdr|ai)$/
      .source,
    /^(?:[a-z]:\\|\\\\|file:|https?:|about:)|^\P{L}*$|^\S*_\S*$/u.source,
  ].join("|"),
  "iu",
);
const PLACEHOLDER_AUTHOR =
  /^\(?(?:unknown|anonymous|author|admin(?:istrator)?|owner|(?:windows |microsoft office )?user|python-\w+|openpyxl)\)?$/i;

/** A title from a file's properties, unless it is a placeholder. */
export function realTitle(title: unknown): string | undefined {
  const text = typeof title === "string" ? title.trim().slice(0, 1000) : "";
  return PLACEHOLDER_TITLE.test(text) ? undefined : text;
}

export function realAuthor(author: unknown): string | undefined {
  const text = typeof author === "string" ? author.trim() : "";
  return text && !PLACEHOLDER_AUTHOR.test(text) ? text : undefined;
}

/** The first line, when it reads as a heading: short, and no sentence. */
export function openingHeading(text: string): string | undefined {
  const line = /\S[^\r\n]*/.exec(text.slice(0, 2000))?.[0].trim() ?? "";
  const heading = line.replace(/^#+ /, "");
  return heading.length <= 120 && /\p{L}{2}/u.test(heading) && !/[.,;:。{]$|\t/.test(heading) ? heading : undefined;
}

/** An ISO 8601 date or its start, in UTC. A time with no zone is taken as UTC, never as this machine's. */
export function isoDate(value: unknown): string | undefined {
  const text = value instanceof Date && !Number.isNaN(value.getTime()) ? value.toISOString() : String(value).trim();
  const [, day, time = "00:00", zone = "Z"] =
    /^(\d{4}(?:-\d\d){0,2})(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.\d+)? ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(text) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  // Zero on one clock or another is how programs write "unknown".
  const isUnset = date.getTime() === 0 || /^(?:0|1601-01-01|1904-01-01|1899-12-3)/.test(day ?? "0");
  return isUnset || Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

/** A date that a person typed, in any spelling that has only one reading. */
export function typedDate(value: unknown): string | undefined {
  return isoDate(value) ?? (typeof value === "string" ? (parseDate(value) ?? undefined) : undefined);
}
