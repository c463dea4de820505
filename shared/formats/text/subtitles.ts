import { decodeHTML } from "entities";
import type { Findings, Input } from "../input.ts";
import { decoded } from "./decoded.ts";

const TIMING = /^\s*((?:\d+:)?\d+:\d\d[,.]\d+) *--> *((?:\d+:)?\d+:\d\d[,.]\d+)/;
const SPEAKER = /<v(?:\.[^\s>]*)? ([^>]{1,100})>/;
const STYLING = /<\/?(?:[ibuvc]|font|lang|ruby|rt)(?:[\s.][^>]{0,200})?>|<[\d:.]+>|\{\\[^}]{0,200}\}/gi;
/** A silence this long, after a sentence, starts a paragraph. */
const PAUSE_SECONDS = 2;

/** SubRip and WebVTT, as running text: a sentence that spans cues can be quoted whole. */
export async function readSubtitles(input: Input): Promise<Findings> {
  const lines = (await decoded(input)).split(/\r\n?|\n/);
  const paragraphs: string[] = [];
  let [end, cues, inCue] = [0, 0, false];
  let [previous, speaker]: (string | undefined)[] = [];
  let [isPause, mayRepeat] = [true, false];
  for (const [index, line] of lines.entries()) {
    const timing = TIMING.exec(line);
    if (timing) {
      const followsSilence = seconds(timing[1]) - end >= PAUSE_SECONDS;
      isPause ||= followsSilence && /[.!?…。]["”']?$/.test(previous ?? "");
      mayRepeat = !followsSilence;
      [end, cues, inCue] = [seconds(timing[2]), cues + 1, true];
      continue;
    }
    // Outside a cue are its number or name, comments and styles.
    if (line === "" || (/^\s*\d+\s*$/.test(line) && TIMING.test(lines[index + 1] ?? ""))) inCue = false;
    const words = inCue ? decodeHTML(line.replace(STYLING, "")).trim() : "";
    if (!words) continue;
    const voice = SPEAKER.exec(line)?.[1];
    // Automatic captions roll: each cue opens with the line before. Any other repeat was said again.
    const isRolled = mayRepeat && words === previous && (voice ?? speaker) === speaker;
    mayRepeat = false;
    if (isRolled) continue;
    if (voice && voice !== speaker) paragraphs.push(`${voice}: ${words}`);
    else if (isPause) paragraphs.push(words);
    else paragraphs[paragraphs.length - 1] += ` ${words}`;
    [previous, speaker, isPause] = [words, voice ?? speaker, false];
  }
  return { text: paragraphs.join("\n\n"), metadata: { cue_count: cues, duration_seconds: end } };
}

function seconds(time = ""): number {
  return time.split(":").reduce((sum, part) => sum * 60 + Number(part.replace(",", ".")), 0);
}
