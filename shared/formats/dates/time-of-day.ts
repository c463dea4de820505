// Hours east of UTC: the names of RFC 822, and others with a single meaning in practice. IST has three, so it is absent.
const ZONES = new Map(
  Object.entries({
    ...{ z: 0, ut: 0, utc: 0, gmt: 0, wet: 0, west: 1, bst: 1, cet: 1, met: 1, mez: 1, cest: 2, mest: 2, mesz: 2 },
    ...{ eet: 2, eest: 3, msk: 3, мск: 3, sast: 2, wib: 7, hkt: 8, sgt: 8, awst: 8, jst: 9, kst: 9, acst: 9.5 },
    ...{ acdt: 10.5, aest: 10, aedt: 11, nzst: 12, nzdt: 13, brt: -3, est: -5, edt: -4, cst: -6, cdt: -5, mst: -7 },
    ...{ mdt: -6, pst: -8, pdt: -7, akst: -9, akdt: -8, hst: -10 },
  }),
);

const CLOCK = /(?<![\d:+])(\d\d?)[:h時时](\d\d)(?::(\d\d)(?:[.,](\d+))?)?分? ?(?:([ap])\.? ?m\b\.?)?/i;
const ZONE = /^ ?(?:Uhr )?\(?(\p{L}+)? ?(?:([+−-])(\d\d?)(?::?(\d\d))?(?!\d))?/u;
/** Chinese, Japanese and Korean say the half of the day before the hour. */
const AFTERNOON = /(?:下午|午後|오후) ?$/;
/** Room for "at", "um" or "a las" between a day and its time. */
const LONGEST_GAP = 12;

function hoursEast(text: string): number | undefined {
  const [, name = "", sign, hours, minutes = "0"] = ZONE.exec(text) ?? [];
  if (sign) return (sign === "+" ? 1 : -1) * (Number(hours) + Number(minutes) / 60);
  // Any other word after a time, such as "Uhr" or "by", is not a zone.
  return ZONES.get(name.toLowerCase()) ?? (/^[A-Z]{1,4}T$/.test(name) ? undefined : 0);
}

function readClock(text: string, clock: RegExpExecArray): number | null {
  const [written, hours, minutes, seconds = "0", fraction = "0", letter] = clock;
  const half = AFTERNOON.test(text.slice(0, clock.index)) ? "p" : letter?.toLowerCase();
  const hour = half ? (Number(hours) % 12) + (half === "p" ? 12 : 0) : Number(hours);
  const east = hoursEast(text.slice(clock.index + written.length));
  if (east === undefined || Math.abs(east) > 14 || hour > 24 || Number(minutes) > 59 || Number(seconds) > 60) {
    return null;
  }
  const whole = Math.round(((hour - east) * 60 + Number(minutes)) * 60) + Number(seconds);
  return whole * 1000 + Number(fraction.padEnd(3, "0").slice(0, 3));
}

/**
 * Milliseconds from midnight UTC to the time that is written just after a day or before it, and 0 if there is none.
 * Null if the time is impossible or its zone is unknown. No zone means UTC, never the machine's own.
 */
export function timeAround(before: string, after: string): number | null {
  // What follows the day in "2024-03-05-08:00" is a zone.
  const next = /^[+-]\d\d:\d\d$/.test(after) ? null : CLOCK.exec(after);
  if (next && next.index <= LONGEST_GAP) return readClock(after, next);
  const previous = CLOCK.exec(before);
  const isNear = previous && before.length - previous.index - previous[0].length <= 2 * LONGEST_GAP;
  return isNear ? readClock(before, previous) : 0;
}
