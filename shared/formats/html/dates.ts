const MONTH_NAMES = [
  "jan ene gen",
  "feb fév fev",
  "mar mär mrt",
  "apr avr abr",
  "may mai mag mei",
  "jun juin giu",
  "jul juil lug",
  "aug aoû ago",
  "sep set",
  "oct okt ott out",
  "nov",
  "dec dez déc dic",
].map((names) => names.split(" "));
const ZONE_HOURS: Record<string, number> = {
  EST: -5,
  EDT: -4,
  CST: -6,
  CDT: -5,
  MST: -7,
  MDT: -6,
  PST: -8,
  PDT: -7,
  CET: 1,
  CEST: 2,
  BST: 1,
  JST: 9,
};

const YEAR_FIRST = /(?<!\d)(?<year>\d{4})(?:[-/.]|年 ?)(?<month>\d\d?)(?:[-/.]|月 ?)(?<day>\d\d?)(?!\d)日?/;
const COMPACT = /^(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)(?=$|T)/;
const MONTH_FIRST = /(?<!\p{L})(?<month>\p{L}{3,10})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})(?!\d)/u;
const DAY_FIRST =
  /(?<!\d)(?<day>\d\d?)(?:st|nd|rd|th|er|\.)?[ -](?:de |of )?(?<month>\p{L}{3,10})\.?,?[ -](?:de )?(?<year>\d{4})(?!\d)/u;
const DOTTED = /(?<![\d.])(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})(?!\d)/;
const SLASHED = /(?<![\d/])(?<first>\d\d?)\/(?<second>\d\d?)\/(?<year>\d{4})(?!\d)/;
const TIME =
  /^(?:T|,? (?:at |- )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]\.?m\.?)? ?(?:(?:GMT|UTC)?([+-])(\d\d):?(\d\d)?|([A-Z]{3,4})\b)?/i;

function monthNumber(month: string): number {
  const name = month.toLowerCase();
  return Number(name) || MONTH_NAMES.findIndex((starts) => starts.some((start) => name.startsWith(start))) + 1;
}

/** Milliseconds from midnight UTC. A time without a zone is read as UTC, never as the machine's own. */
function timeOfDay(text: string): number {
  const [, hours, minutes, seconds, half, sign, zoneHours, zoneMinutes, zone] = TIME.exec(text) ?? [];
  if (!hours || Number(hours) > 24 || Number(minutes) > 59) return 0;
  const hour = half ? (Number(hours) % 12) + (/^p/i.test(half) ? 12 : 0) : Number(hours);
  const offset = sign
    ? Number(`${sign}1`) * (Number(zoneHours) * 60 + Number(zoneMinutes ?? 0))
    : (ZONE_HOURS[zone?.toUpperCase() ?? ""] ?? 0) * 60;
  return ((hour * 60 + Number(minutes) - offset) * 60 + Number(seconds ?? 0)) * 1000;
}

/** 03/04/2024 is either of two days, so it is neither. */
function dayAndMonth({ day, month, first, second }: Record<string, string | undefined>): [number, number] {
  if (day && month) return [Number(day), monthNumber(month)];
  const [a, b] = [Number(first), Number(second)];
  return a === b || a > 12 || b > 12 ? [Math.max(a, b), Math.min(a, b)] : [0, 0];
}

/** The first real date in a short text, as ISO 8601 UTC. */
export function readDate(source: string | null | undefined): string | null {
  const text = source?.slice(0, 200) ?? "";
  for (const pattern of [YEAR_FIRST, COMPACT, MONTH_FIRST, DAY_FIRST, DOTTED, SLASHED]) {
    const match = pattern.exec(text);
    if (!match?.groups) continue;
    const year = Number(match.groups.year);
    const [day, month] = dayAndMonth(match.groups);
    const midnight = new Date(Date.UTC(year, month - 1, day));
    // Year 1 and the Unix epoch are what templates print for "no date".
    if (year < 1000 || year > 2200 || midnight.getTime() === 0 || midnight.getUTCMonth() !== month - 1) continue;
    return new Date(midnight.getTime() + timeOfDay(text.slice(match.index + match[0].length))).toISOString();
  }
  return null;
}
