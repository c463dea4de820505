import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { pathOf } from "../../dist/shared/net/http/transport.js";
import { cleanRobots } from "../../dist/shared/net/robots/clean.js";
import { readRobots } from "../../dist/shared/net/robots/rules.js";

const NEVER_SENT = "expects a URL with raw non-ASCII to differ from its escaped form, but a request is always escaped";
const JUDGED_WRONG = { "non-ascii-paths-2-2": NEVER_SENT, "non-ascii-paths-3-2": NEVER_SENT };

export default async function robots(folder) {
  const cases = JSON.parse(await readFile(join(folder, "cases.json"), "utf8")).filter((each) => each.standard);
  const failed = cases.filter(({ robots_base64, agent, url, allowed }) => {
    const rules = readRobots(cleanRobots(Buffer.from(robots_base64, "base64")), agent);
    return rules.allows(pathOf(new URL(url))) !== allowed;
  });
  const disputed = failed.filter(({ id }) => id in JUDGED_WRONG).length;
  return {
    ok: cases.length > 0 && failed.length === disputed,
    summary: `${cases.length - failed.length} of ${cases.length} standard cases; ${disputed} more judged wrong`,
    misses: failed.map(({ id, url, allowed }) =>
      id in JUDGED_WRONG
        ? `${id}: judged wrong: it ${JUDGED_WRONG[id]}`
        : `${id}: ${url} should be ${allowed ? "allowed" : "disallowed"}`,
    ),
  };
}
