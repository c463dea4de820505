const SHORTEST_MS = 1000;
const LONGEST_MS = 24 * 3600_000;

/** The wait that Retry-After asks for, in seconds or as a date, held between a second and a day. */
export function retryAfterMs(headers: Record<string, string | undefined>, now = Date.now()): number | undefined {
  const value = headers["retry-after"]?.trim() ?? "";
  // Measured against the server's own clock where it tells the time, as it may differ from ours.
  const wait = /^-?\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : httpDate(value) - (httpDate(headers.date) || now);
  return Number.isNaN(wait) ? undefined : Math.min(Math.max(Math.ceil(wait), SHORTEST_MS), LONGEST_MS);
}

function httpDate(text = ""): number {
  if (!/\d\d:\d\d/.test(text)) return Number.NaN;
  // The asctime form names no zone, and would be read as local time.
  return Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
}
