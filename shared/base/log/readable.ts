import { levels } from "pino";

/** `12:04:31 warn  fetch: a step failed  item_id=… reason="HTTP_ERROR: …"`, and below it any stack. */
export function readableLine(json: string): string {
  const { time, level, name, msg = "", err, pid: _pid, hostname: _hostname, ...facts } = parsed(json);
  const clock = new Date(time).toTimeString().slice(0, 8);
  // A warning is about something expected, such as an outage, whose stack would only hide the next line.
  const isFault = level >= (levels.values.error ?? 0);
  if (err && !isFault) facts.error = err.message ?? err;
  const details = Object.entries(facts).map(([key, value]) => ` ${key}=${shown(value)}`);
  const line = `${clock} ${levels.labels[level]?.padEnd(5)} ${name}: ${msg}${details.length > 0 ? " " : ""}${details.join("")}`;
  const stack = err === undefined || !isFault ? [] : String(err?.stack ?? err).split("\n");
  // A title or a URL in a message could hold terminal escapes.
  return [line, ...stack.map((each) => `    ${each}`)].map((each) => `${each.replace(/\p{Cc}/gu, " ")}\n`).join("");
}

interface Entry {
  time: number;
  level: number;
  name: string;
  msg?: string;
  err?: { message?: string; stack?: string } | null;
  [fact: string]: unknown;
}

function parsed(json: string): Entry {
  try {
    return JSON.parse(json);
  } catch {
    return { time: Date.now(), level: levels.values.warn ?? 0, name: "larder", msg: json };
  }
}

function shown(value: unknown): string {
  const { code, message } = Object(value);
  const text = code && message ? `${code}: ${message}` : value;
  return typeof text === "string" && /^\S+$/.test(text) ? text : JSON.stringify(text);
}
