// Date.parse is not used: it reads zoneless times in the machine's zone, and finds a date in almost any text.

const MONTH_NAMES = [
  "jan januar januari janvier janv enero ene gennaio gen janeiro january",
  "feb februar februari février févr fév febrero febbraio fevereiro fev february",
  "mar märz mär mrz maart mrt mars marzo março march",
  "apr avril avr abril abr aprile april",
  "may mai mei mayo maggio mag maio",
  "jun juni juin junio giugno giu junho june",
  "jul juli juillet juil julio luglio lug julho july",
  "aug augustus août agosto ago august",
  "sep sept septembre septiembre settembre set setembro september",
  "oct oktober okt octobre octubre ottobre ott outubro out october",
  "nov novembre noviembre novembro november",
  "dec dezember dez décembre déc diciembre dic dicembre dezembro december",
];
const MONTHS = new Map(MONTH_NAMES.flatMap((names, index) => names.split(" ").map((name) => [name, index + 1])));

// Hours east of UTC: the names of RFC 822, and others with a single meaning in practice. IST has three, so it is absent.
const ZONES = new Map(
  Object.entries({
    ...{ z: 0, ut: 0, utc: 0, gmt: 0, wet: 0, west: 1, bst: 1, cet: 1, met: 1, mez: 1, cest: 2, mest: 2, mesz: 2 },
    ...{ eet: 2, eest: 3, msk: 3, sast: 2, hkt: 8, sgt: 8, awst: 8, jst: 9, kst: 9, acst: 9.5, acdt: 10.5, aest: 10 },
    ...{ aedt: 11, nzst: 12, nzdt: 13, brt: -3, est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8 },
    ...{ pdt: -7, akst: -9, akdt: -8, hst: -10 },
  }),
);

const TIME =
  /(?:^|[\s,t])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\b\.?)?\s*([a-z]+)?\s*(?:([+-])(\d{1,2}):?(\d\d)?)?/;
// A publisher's clock or zone may be out by a day; a date further ahead is a placeholder or a mistake.
const FUTURE_TOLERANCE_MS = 36 * 3_600_000;

type Day = [year: number, month: number, day: number];

/** An instant as ISO 8601, or null when the text is ambiguous, impossible or in the future. No zone means UTC. */
export function parseFeedDate(text: string | undefined, now = Date.now()): string | null {
  if (text === undefined || text.length > 200) return null;
  const instant = instantOf(
    text
      .toLowerCase()
      .replace(/\(.*\)/, "")
      .replace(/\s+/g, " ")
      .trim(),
    now,
  );
  // Zero is what software prints for a date that it does not have.
  if (instant === null || instant === 0 || instant > now + FUTURE_TOLERANCE_MS) return null;
  return new Date(instant).toISOString();
}

function instantOf(text: string, now: number): number | null {
  if (/^\d{10}$/.test(text)) return Number(text) * 1000;
  if (/^1\d{12}$/.test(text)) return Number(text);
  const spelled = text.replace(/^(\d{4})(\d\d)(\d\d)t(\d\d):?(\d\d):?(\d\d)/, "$1-$2-$3t$4:$5:$6");
  const time = TIME.exec(spelled);
  const day = dayOf((time ? spelled.replace(time[0], " ") : spelled).trim(), now);
  const sinceMidnight = time ? timeOf(time) : 0;
  if (day === null || sinceMidnight === null || day[0] < 1000) return null;
  const midnight = new Date(Date.UTC(day[0], day[1] - 1, day[2]));
  const exists = midnight.getUTCMonth() === day[1] - 1 && midnight.getUTCDate() === day[2];
  return exists ? midnight.getTime() + sinceMidnight : null;
}

function timeOf(match: RegExpExecArray): number | null {
  const [, hours, minutes, seconds = "0", fraction = "0", half, name = "utc", sign, eastHours, eastMinutes = "0"] =
    match;
  const hour = half ? (Number(hours) % 12) + (half === "p" ? 12 : 0) : Number(hours);
  const offset = sign ? Number(`${sign}1`) * (Number(eastHours) + Number(eastMinutes) / 60) : ZONES.get(name);
  if (offset === undefined || Math.abs(offset) > 14 || hour > 24 || Number(minutes) > 59 || Number(seconds) > 60) {
    return null;
  }
  const whole = Math.round(((hour - offset) * 60 + Number(minutes)) * 60) + Number(seconds);
  return whole * 1000 + Number(fraction.padEnd(3, "0").slice(0, 3));
}

function dayOf(text: string, now: number): Day | null {
  const yearFirst = /^(\d{4})(?:[-/.年](\d{1,2})(?:[-/.月](\d{1,2}))?)?(?:日|z|[+-]\d\d:\d\d)?$/.exec(text);
  const iso = yearFirst ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (iso) return [Number(iso[1]), Number(iso[2] ?? 1), Number(iso[3] ?? 1)];

  const numeric = /(?:^|\s)(\d{1,2})([-/.])(\d{1,2})\2(\d{4})[\s,-]*$/.exec(text);
  if (numeric) {
    const [first, second, year] = [Number(numeric[1]), Number(numeric[3]), Number(numeric[4])];
    if (numeric[2] === "." || first > 12 || first === second) return [year, second, first];
    return second > 12 ? [year, first, second] : null;
  }

  // The last name counts, since "mar" is also Tuesday in Spanish, French and Italian.
  const month = (text.match(/\p{L}+/gu) ?? []).map((word) => MONTHS.get(word)).findLast((each) => each !== undefined);
  const [first, second, extra] = text.match(/\d+/g) ?? [];
  if (month === undefined || first === undefined || second === undefined || extra !== undefined) return null;
  if (first.length === 4) return [Number(first), month, Number(second)];
  if (second.length === 4) return [Number(second), month, Number(first)];
  if (second.length !== 2) return null;
  const thisCentury = 2000 + Number(second);
  if (thisCentury <= new Date(now).getUTCFullYear() + 1) return [thisCentury, month, Number(first)];
  return Number(second) >= 70 ? [thisCentury - 100, month, Number(first)] : null;
}
