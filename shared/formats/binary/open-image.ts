import sharp, { type Metadata, type Sharp } from "sharp";
import { type Input, limitExceeded } from "../input.ts";

// Each file is seen once, so a cache would only hold memory and open files.
sharp.cache(false);

export interface OpenImage {
  metadata: Metadata;
  /** One page or the first frame: upright, in sRGB, and within `longSide` pixels. */
  fit(longSide: number, page?: number): Sharp;
}

export async function openImage(input: Input): Promise<OpenImage> {
  // Given a path, an SVG could name the files beside it. Given bytes, it can load nothing.
  const bytes = await input.bytes();
  const { maxPixels } = input.settings;
  const failOn = input.truncated ? "none" : "error";
  const metadata = await sharp(bytes, { limitInputPixels: false, failOn }).metadata();
  // A drawing is rendered at the size that is asked for, not at its own.
  const isDrawing = metadata.format === "svg";
  if (!isDrawing && metadata.width * metadata.height > maxPixels) {
    const size = `${metadata.width} by ${metadata.height}`;
    throw limitExceeded(
      `The image is ${size} pixels, more than ${maxPixels.toLocaleString("en")}`,
      "LARDER_MAX_PIXELS",
    );
  }
  return {
    metadata,
    fit: (longSide, page = 0) =>
      sharp(bytes, { limitInputPixels: isDrawing ? false : maxPixels, failOn, page })
        .autoOrient()
        .resize(longSide, longSide, { fit: "inside", withoutEnlargement: !isDrawing }),
  };
}
