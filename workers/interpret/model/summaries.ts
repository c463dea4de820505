import type { Summaries } from "./answer.ts";
import { summaryFormat } from "./answer-format.ts";
import { type Ask, cutOff } from "./ask.ts";
import { combiningMessages } from "./messages.ts";
import { estimateTokens } from "./tokens.ts";

/** Makes the summaries of a whole text from those of its chunks, by halves when they do not fit one request. */
export function combineSummaries(
  ask: Ask,
  instructions: string,
  parts: Summaries[],
  tokens: number,
): Promise<Summaries> {
  const request = async (call: string, group: Summaries[]): Promise<Summaries | undefined> =>
    (await ask(call, combiningMessages(instructions, summaryFormat, group.map(fullest)), summaryFormat))?.summaries;

  const combine = async (call: string, group: Summaries[]): Promise<Summaries> => {
    if (group.length <= 1) return group[0] ?? {};
    const fits = group.length > 2 && estimateTokens(group.map(fullest).join("")) <= tokens;
    const whole = fits ? await request(call, group) : undefined;
    if (whole) return whole;
    const middle = Math.ceil(group.length / 2);
    const halves = [await combine(`${call}a`, group.slice(0, middle)), await combine(`${call}b`, group.slice(middle))];
    const joined = await request(`${call}.pair`, halves);
    if (!joined) throw cutOff();
    return joined;
  };

  return combine(
    "summary.0",
    parts.filter((part) => fullest(part) !== ""),
  );
}

function fullest(part: Summaries): string {
  return part.summary_long ?? part.summary ?? part.summary_short ?? "";
}
