// Date.parse is not used: it reads zoneless times in the machine's zone, and finds a date in almost any text.
import { type DayOptions, findDay, midnightOf } from "./find-day.ts";
import { timeAround } from "./time-of-day.ts";

const LONGEST_TEXT = 200;
// A publisher's clock or zone may be out by a day; a date further ahead is a placeholder or a mistake.
const FUTURE_TOLERANCE_MS = 36 * 3_600_000;
/** Arabic, Persian, Devanagari, Bengali, Thai and full-width digits. Each series starts at a multiple of 16, or 6 on. */
const OTHER_DIGITS = /[٠-٩۰-۹०-९০-৯๐-๙０-９]/g;

function plainDigit(digit: string): string {
  return String((digit.charCodeAt(0) - (/[०-९০-৯]/.test(digit) ? 6 : 0)) % 16);
}

/** Plain digits and spaces, with the compact ISO form and C's "Mar 5 14:30:00 UTC 2024" spelled as others are. */
function respell(text: string): string {
  return text
    .replace(OTHER_DIGITS, plainDigit)
    .replace(/[\s\u200e\u200f]+/g, " ")
    .trim()
    .replace(/^(\d{4})-?(\d\d)-?(\d\d)T(\d\d)(\d\d)(\d\d)/i, "$1-$2-$3T$4:$5:$6")
    .replace(/(\p{L} \d\d?) (\d\d?:\d\d(?::\d\d)?(?: \p{L}+| [+-]\d{4})?) (\d{4})$/u, "$1 $3 $2");
}

function readDayAndTime(text: string, options: DayOptions): { midnight: number; time: number | null } | null {
  const day = findDay(text, options);
  return day && { midnight: day.midnight, time: timeAround(text.slice(0, day.start), text.slice(day.end)) };
}

function instantOf(text: string, now: number): number | null {
  if (/^\d{10}$/.test(text)) return Number(text) * 1000;
  if (/^1\d{12}$/.test(text)) return Number(text);
  const [, year, month = "1"] = /^(\d{4})(?:[-/.年](\d\d?)月?)?$/.exec(text) ?? [];
  if (year) return midnightOf(Number(year), Number(month), 1);
  const found = readDayAndTime(text, { isDate: true, now });
  return found && found.time !== null ? found.midnight + found.time : null;
}

/** A value that is meant as a date, as ISO 8601 UTC. Null when it is ambiguous, impossible or in the future. */
export function parseDate(text: string | undefined, now = Date.now()): string | null {
  if (text === undefined || text.length > LONGEST_TEXT) return null;
  const instant = instantOf(respell(text), now);
  // Zero is what software prints for a date that it does not have.
  return instant && instant <= now + FUTURE_TOLERANCE_MS ? new Date(instant).toISOString() : null;
}

/** The first date among the words of a short text, as ISO 8601 UTC. A time that cannot be read leaves the day. */
export function findDate(text: string | null | undefined, language?: string | null): string | null {
  const spelled = respell(text?.slice(0, LONGEST_TEXT) ?? "");
  const found = /\d\d/.test(spelled) ? readDayAndTime(spelled, { language, now: Date.now() }) : null;
  if (!found?.midnight) return null;
  return new Date(found.midnight + Math.floor((found.time ?? 0) / 1000) * 1000).toISOString();
}
