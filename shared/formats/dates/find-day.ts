import { monthNumber } from "./month-names.ts";

export interface DayOptions {
  /** The primary subtag of the text's language. */
  language?: string | null;
  /** The text is known to be a date, so "5 Mar 24" can be nothing else. */
  isDate?: boolean;
  now: number;
}

export interface FoundDay {
  /** Milliseconds from the epoch to the start of the day, in UTC. */
  midnight: number;
  start: number;
  end: number;
}

const YEAR = String.raw`(?<year>\d{4})`;
const ANY_YEAR = String.raw`(?<year>\d{4}|\d\d(?!:))`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|er|º|°|-?го)?`;
// Some Arabic months are two words, of which the second starts with the article.
const MONTH = String.raw`(?<![\p{L}\p{M}])(?<name>\p{L}[\p{L}\p{M}.׳॰]{1,14}(?: ال\p{L}+)?)`;

const PATTERNS = [
  String.raw`${YEAR}(?:[-/.]|\. | ?[年년] ?)(?<month>\d\d?)(?:[-/.]|\. | ?[月월] ?)(?<day>\d\d?)[日일]?`,
  String.raw`^${YEAR}(?<month>\d\d)(?<day>\d\d)(?=$|T)`,
  String.raw`${DAY}(?:\.? |[-./])?(?:de |of |d['’])?${MONTH}[,،]?[ /-](?:del? |พ\.ศ\. )?${ANY_YEAR}`,
  `${MONTH} ?${DAY}(?:[,.]? |,)${ANY_YEAR}`,
  String.raw`${YEAR}(?:\.? |-)(?:m\. |gada )?${MONTH}[ -]${DAY}`,
  String.raw`(?<day>\d\d?) (?:tháng|thg) (?<month>\d\d?),? (?:năm )?${YEAR}`,
  String.raw`(?<!\d\.)(?<day>\d\d?)\. ?(?<month>\d\d?)\. ?${YEAR}`,
  String.raw`(?<![.\p{L}])(?<day>\d\d)\.(?<month>\d\d)\.(?<year>\d\d)(?!\.\d)`,
  String.raw`(?<![/-])(?<first>\d\d?)[/-](?<second>\d\d?)[/-]${YEAR}`,
].map((pattern) => new RegExp(String.raw`(?<!\d)${pattern}(?!\d)`, "giu"));

/** Thai years count from this many years before the common era. */
const BUDDHIST_ERA = 543;
/** Their writers put the month first, or are divided. */
const MONTH_MAY_LEAD = /^(?:en|zh|ja|ko|fil|tl|hu|lt|mn)$/;

type Parts = Record<string, string | undefined>;

function yearOf({ year = "", name }: Parts, { isDate, now }: DayOptions): number {
  const number = Number(year);
  if (year.length === 4) return name && /\p{Script=Thai}/u.test(name) && number > 2400 ? number - BUDDHIST_ERA : number;
  if (name && !isDate) return 0;
  if (2000 + number <= new Date(now).getUTCFullYear() + 1) return 2000 + number;
  return number >= 70 ? 1900 + number : 0;
}

/** 03/04/2024 is either of two days, so it is neither, unless the language always puts the day first. */
function dayAndMonth({ day, month, name, first, second }: Parts, { language }: DayOptions): [number, number] {
  if (day) return [Number(day), name ? monthNumber(name, language) : Number(month)];
  const [a, b] = [Number(first), Number(second)];
  if (a === b || a > 12 || b > 12) return [Math.max(a, b), Math.min(a, b)];
  return language && !MONTH_MAY_LEAD.test(language) ? [a, b] : [0, 0];
}

/** Null for a day that does not exist, and for the year 1, which templates print for "no date". */
export function midnightOf(year: number, month: number, day: number): number | null {
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists && year >= 1000 && year <= 2200 ? date.getTime() : null;
}

/** The first real day that a short text names. */
export function findDay(text: string, options: DayOptions): FoundDay | null {
  let first: FoundDay | null = null;
  for (const pattern of PATTERNS) {
    for (const { groups = {}, index, 0: written } of text.matchAll(pattern)) {
      if (first && first.start <= index) break;
      const year = yearOf(groups, options);
      const [day, month] = year ? dayAndMonth(groups, options) : [0, 0];
      const midnight = midnightOf(year, month, day);
      if (midnight !== null) first = { midnight, start: index, end: index + written.length };
    }
  }
  return first;
}
