const UNITS: [name: string, ms: number][] = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
];
const WEEK_MS = 7 * 86_400_000;

export function formatDuration(ms: number): string {
  const unit = UNITS.find(([, size]) => ms >= size);
  return unit ? `${Math.round(ms / unit[1])} ${unit[0]}` : `${Math.round(ms)} ms`;
}

/** "5 min ago" or "in 2 h", and the date once it is more than a week away. */
export function formatRelative(time: string, now: number): string {
  const ahead = Date.parse(time) - now;
  if (Math.abs(ahead) > WEEK_MS) return new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" });
  if (ahead > 1000) return `in ${formatDuration(ahead)}`;
  return ahead > -5000 ? "just now" : `${formatDuration(-ahead)} ago`;
}

export function formatMoment(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

/** In UTC, because a date without a time is stored as its midnight there, and would show as the day before. */
export function formatDay(time: string): string {
  if (Number.isNaN(Date.parse(time))) return time;
  return new Date(time).toLocaleDateString(undefined, { dateStyle: "medium", timeZone: "UTC" });
}
