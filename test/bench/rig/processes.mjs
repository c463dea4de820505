// What a process and all that it started have used, from Linux's /proc.
import { readFileSync } from "node:fs";

const TICK_MS = 10;

/** A process can end at any moment. */
function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

function family(pid) {
  return [pid, ...(read(pid, `task/${pid}/children`).match(/\d+/g) ?? []).flatMap(family)];
}

function roleOf(pid) {
  const command = read(pid, "cmdline").replaceAll("\0", " ");
  if (/^\S*postgres\b/.test(command)) return "Postgres";
  if (/ serve\b/.test(command)) return "API";
  if (/ worker .*\bfetch\b/.test(command)) return "capture";
  if (/ worker .*\binterpret\b/.test(command)) return "interpret";
  return /pool\/child/.test(command) ? "parsers" : "other";
}

function byRole(root, measure) {
  const sums = {};
  for (const pid of family(root)) sums[roleOf(pid)] = (sums[roleOf(pid)] ?? 0) + measure(pid);
  return sums;
}

/** A process that has ended counts towards its parent. */
export function cpuMs(root) {
  const ticksOf = (pid) => read(pid, "stat").split(") ")[1]?.split(" ").slice(11, 15) ?? [];
  return byRole(root, (pid) => TICK_MS * total(ticksOf(pid).map(Number)));
}

export function cpuMsSince(root, before) {
  return Object.fromEntries(Object.entries(cpuMs(root)).map(([role, ms]) => [role, ms - (before[role] ?? 0)]));
}

/** Proportional set size: a page that processes share is divided among them. */
export function megabytes(root) {
  return byRole(root, (pid) => Number(/^Pss:\s+(\d+)/m.exec(read(pid, "smaps_rollup"))?.[1] ?? 0) / 1024);
}

export function total(parts) {
  return Object.values(parts).reduce((sum, part) => sum + part, 0);
}
