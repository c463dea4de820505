import { spawn } from "node:child_process";
import { resolve } from "node:path";
import { buffer, text } from "node:stream/consumers";
import { codeOf } from "../../base/errors/larder-error.ts";
import type { Input } from "../input.ts";

/** Containers that hold their own data. A playlist or a concat script would make ffmpeg open other files and URLs. */
const CONTAINERS = "mov,matroska,avi,flv,mpeg,mpegts,asf,ogg,mp3,wav,flac,aac,aiff";
const WAVEFORM_SECONDS = 600;

/** A PNG of a typical early frame, or of the waveform. Null where ffmpeg is not installed. */
export async function mediaPicture(input: Input, longSide: number): Promise<Buffer | null> {
  const frame = [
    "-map",
    "0:v:0",
    "-vf",
    `scale=${longSide}:${longSide}:force_original_aspect_ratio=decrease,thumbnail=60`,
  ];
  const drawing = `showwavespic=s=${longSide}x${longSide / 2}:colors=#3b6e8f:scale=sqrt`;
  const waveform = ["-filter_complex", `[0:a:0]aformat=channel_layouts=mono:sample_rates=8000,${drawing}`];
  try {
    // A "video" container may hold sound alone.
    if (input.mime.startsWith("video/")) return await ffmpeg(input, frame).catch(() => ffmpeg(input, waveform));
    return await ffmpeg(input, waveform);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return null;
    throw error;
  }
}

async function ffmpeg({ source, settings }: Input, filters: string[]): Promise<Buffer> {
  const from =
    typeof source === "string"
      ? ["-protocol_whitelist", "file", "-i", `file:${resolve(source)}`]
      : ["-protocol_whitelist", "cache,pipe", "-read_ahead_limit", "-1", "-i", "cache:pipe:0"];
  // It bounds its own CPU time, because it would outlive a parser process that is killed.
  const limits = ["-timelimit", `${Math.ceil(settings.timeoutMs / 1000)}`, "-max_pixels", `${settings.maxPixels}`];
  const reading = ["-threads", "1", "-t", `${WAVEFORM_SECONDS}`, "-format_whitelist", CONTAINERS, ...from];
  const writing = ["-frames:v", "1", "-c:v", "png", "-f", "image2pipe", "pipe:1"];
  const child = spawn(settings.ffmpeg, ["-v", "error", "-nostdin", ...limits, ...reading, ...filters, ...writing]);
  // ffmpeg stops reading once it has its frame.
  child.stdin.on("error", () => undefined).end(typeof source === "string" ? undefined : source);
  const ended = new Promise((done, fail) => child.on("error", fail).on("close", done));
  const [picture, complaints] = await Promise.all([buffer(child.stdout), text(child.stderr), ended]);
  // Its messages name the file's path, which stays on the server.
  if (picture.length === 0)
    throw new Error(`ffmpeg found no ${/stream/i.test(complaints) ? "usable stream" : "picture"}`);
  return picture;
}
