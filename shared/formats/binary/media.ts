import { parseBuffer, parseFile } from "music-metadata";
import { messageOf } from "../../base/errors/larder-error.ts";
import { type Findings, type Input, isMachineFault } from "../input.ts";
import { isoDate, realAuthor, realTitle } from "../prose/properties.ts";

const NOT_TRANSCRIBED = "Audio and video are not transcribed.";

export async function readMedia({ source, mime }: Input): Promise<Findings> {
  const options = { skipCovers: true };
  try {
    const { format, common } = await (typeof source === "string"
      ? parseFile(source, options)
      : parseBuffer(source, undefined, options));
    const video = format.trackInfo.find((track) => track.video)?.video;
    return {
      title: realTitle(common.title),
      author: realAuthor(common.artist),
      published_at: isoDate(common.date ?? common.year),
      metadata: {
        container: format.container,
        codec: format.codec,
        duration_seconds: format.duration && Number(format.duration.toFixed(3)),
        bitrate: format.bitrate && Math.round(format.bitrate),
        sample_rate: format.sampleRate,
        channels: format.numberOfChannels,
        width: video?.pixelWidth,
        height: video?.pixelHeight,
        album: common.album,
      },
      completeness: "metadata_only",
      skipped: [NOT_TRANSCRIBED],
    };
  } catch (error) {
    if (isMachineFault(error)) throw error;
    // Many sound files are in containers that the tag reader does not know.
    const skipped = [NOT_TRANSCRIBED, `The tags of this ${mime} file were not read (${messageOf(error)}).`];
    return { completeness: "metadata_only", skipped };
  }
}
