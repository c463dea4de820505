import sharp, { type Sharp } from "sharp";
import { isMedia } from "../base/mime/types.ts";
import { mediaPicture } from "./binary/media-picture.ts";
import { openImage } from "./binary/open-image.ts";
import type { Thumbnail } from "./document.ts";
import type { Input } from "./input.ts";

const LONG_SIDE = 640;
const READABLE_SIDE = 1400;

/** An upright WebP of an image, a PDF's first page, a video's frame or a waveform. It carries no EXIF. */
export async function makeThumbnail(input: Input): Promise<Thumbnail | null> {
  const picture = await pictureOf(input);
  if (!picture) return null;
  // On white, because black lines on a transparent ground vanish in a dark theme.
  const bytes = await picture.flatten({ background: "white" }).webp({ quality: 78, effort: 2 }).toBuffer();
  return { bytes, mime: "image/webp" };
}

async function pictureOf(input: Input): Promise<Sharp | null> {
  if (isMedia(input.mime)) {
    const png = await mediaPicture(input, LONG_SIDE);
    return png && sharp(png);
  }
  if (input.mime !== "application/pdf") return (await openImage(input)).fit(LONG_SIDE);
  const { withPdf } = await import("./pdf/open-pdf.ts");
  const { pictureOfPage } = await import("./pdf/page-picture.ts");
  const [number, side] = input.page === undefined ? [1, LONG_SIDE] : [input.page, READABLE_SIDE];
  return withPdf(input, async (pdf, bytes) =>
    number > pdf.numPages ? null : pictureOfPage(input, pdf, bytes, await pdf.getPage(number), side),
  );
}
