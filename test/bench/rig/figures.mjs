export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median, then the least and the most. */
export function spread(values, digits = 0) {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)];
  return `${middle.toFixed(digits)} (${least.toFixed(digits)} to ${most.toFixed(digits)})`;
}

export function listed(parts, digits = 0) {
  return Object.entries(parts)
    .map(([name, value]) => `${name} ${value.toFixed(digits)}`)
    .join(", ");
}

/** A missed target makes the benchmark's exit status 1. */
export function judge(name, value, { atLeast = Number.NEGATIVE_INFINITY, atMost = Number.POSITIVE_INFINITY }) {
  const met = value >= atLeast && value <= atMost;
  const target = Number.isFinite(atLeast) ? `at least ${atLeast}` : `at most ${atMost}`;
  console.log(`${met ? "ok    " : "MISSED"} ${name}: ${Number(value.toPrecision(3))} (target: ${target})`);
  if (!met) process.exitCode = 1;
}

export function countOption(name, text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  console.error(`--${name} must be a whole number above 0, not "${text}".`);
  process.exit(2);
}
