const DURATION_UNITS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 3.6e6, d: 8.64e7, w: 6.048e8 };
const SIZE_UNITS: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40 };

function measure(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  if (amount === undefined) return undefined;
  if (Number(amount) === 0 && unit === "") return 0;
  const result = Object.hasOwn(units, unit) ? Math.round(Number(amount) * (units[unit] ?? 0)) : undefined;
  return Number.isSafeInteger(result) ? result : undefined;
}

/** Milliseconds. */
export function parseDuration(text: string): number {
  const ms = measure(text, DURATION_UNITS);
  if (ms === undefined) throw new Error("expected a duration such as 500ms, 30s, 10m, 24h or 14d");
  return ms;
}

/** A duration that a timer waits for. Node fires one of more than 2^31 ms at once. */
export function parseTimeout(text: string): number {
  const ms = parseDuration(text);
  if (ms <= 0 || ms > parseDuration("24d")) throw new Error("expected more than zero, and at most 24d");
  return ms;
}

/** Bytes; MB is 2^20. */
export function parseSize(text: string): number {
  const bytes = measure(text.replace(/ib\s*$/i, "b"), { ...SIZE_UNITS, "": 1 });
  if (bytes === undefined) throw new Error("expected a size such as 512KB, 50MB or 2GB");
  return bytes;
}

export function formatSize(bytes: number): string {
  const [unit, factor] = Object.entries(SIZE_UNITS).findLast(([, each]) => bytes >= each) ?? ["b", 1];
  return `${Number((bytes / factor).toFixed(1))} ${unit.toUpperCase()}`;
}
