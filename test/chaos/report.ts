const LISTED = 12;
const KINDS = ["lost", "duplicated", "stuck", "wrong"];

export function seconds(ms) {
  return `${(ms / 1000).toFixed(1)} s`;
}

export function printVerdict({ items, recoveries, problems, workloads }, elapsedMs) {
  const sum = (list) => workloads.reduce((total, workload) => total + list(workload).length, 0);
  const work = [
    `${items} items`,
    `${sum(({ entries }) => entries.filter((entry) => entry.decision))} reviews`,
    `${sum(({ backfills }) => backfills)} backfills`,
    `${sum(({ inDoubt }) => inDoubt)} uploads unanswered`,
    `${sum(({ refused }) => refused)} refused`,
  ];
  console.log(`  ${work.join(", ")}; ${recoveries.length} faults in ${seconds(elapsedMs)}`);
  const ofKind = (kind) => problems.filter((problem) => problem.kind === kind);
  console.log(`  ${KINDS.map((kind) => `${ofKind(kind).length} ${kind}`).join(", ")}`);
  for (const kind of KINDS)
    for (const { message } of ofKind(kind).slice(0, LISTED)) console.log(`  ${kind}: ${message}`);
}

export function printRecoveries(recoveries) {
  const row = (name, ...cells) => console.log(name.padEnd(24) + cells.map((cell) => `${cell}`.padStart(10)).join(""));
  row("time to recover", "faults", "median", "longest");
  for (const name of [...[...new Set(recoveries.map((each) => each.name))].sort(), "all"]) {
    const times = recoveries.filter((each) => name === "all" || each.name === name).map(({ ms }) => ms);
    times.sort((a, b) => a - b);
    row(name, times.length, seconds(times[times.length >> 1]), seconds(times.at(-1)));
  }
}
