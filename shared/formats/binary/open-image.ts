import sharp, { type Metadata, type Sharp } from "sharp";
import { type Input, limitExceeded } from "../input.ts";

// Each file is seen once, so a cache would only hold memory and open files.
sharp.cache(false);

export interface OpenImage {
  metadata: Pick<Metadata, "autoOrient" | "exif" | "pages" | "space"> & { format: string };
  /** One page or the first frame: upright, in sRGB, and within `longSide` pixels. */
  fit(longSide: number, page?: number): Sharp;
}

interface Pixels {
  /** RGBA. */
  data: Uint8ClampedArray;
  width: number;
  height: number;
}

export async function openImage(input: Input): Promise<OpenImage> {
  // Given a path, an SVG could name the files beside it. Given bytes, it can load nothing.
  const bytes = await input.bytes();
  if (input.mime === "image/bmp") return fromPixels(await decodeBmp(bytes, input), { format: "bmp" });
  const { maxPixels } = input.settings;
  const failOn = input.truncated ? "none" : "error";
  const metadata = await sharp(bytes, { limitInputPixels: false, failOn }).metadata();
  // A drawing is rendered at the size that is asked for, not at its own.
  const isDrawing = metadata.format === "svg";
  if (!isDrawing) refuseTooLarge(metadata.width, metadata.height, input);
  // sharp reads the header of a HEIC file, but has no decoder for its pixels.
  if (metadata.compression === "hevc") {
    const { default: decode } = await import("heic-decode");
    return fromPixels(await decode({ buffer: bytes }), { format: "heic", exif: metadata.exif });
  }
  return {
    metadata,
    fit: (longSide, page = 0) =>
      sharp(bytes, { limitInputPixels: isDrawing ? false : maxPixels, failOn, page })
        .autoOrient()
        .resize(longSide, longSide, { fit: "inside", withoutEnlargement: !isDrawing }),
  };
}

function refuseTooLarge(width: number, height: number, { settings: { maxPixels } }: Input): void {
  if (width * height <= maxPixels) return;
  const message = `The image is ${width} by ${height} pixels, more than ${maxPixels.toLocaleString("en")}`;
  throw limitExceeded(message, "LARDER_MAX_PIXELS");
}

async function decodeBmp(bytes: Buffer, input: Input): Promise<Pixels> {
  if (bytes.length < 26) throw new Error("its header is cut short");
  // The oldest kind of header has sizes of two bytes. A negative height means that the rows run downwards.
  if (bytes.readUInt32LE(14) === 12) refuseTooLarge(bytes.readUInt16LE(18), bytes.readUInt16LE(20), input);
  else refuseTooLarge(Math.abs(bytes.readInt32LE(18)), Math.abs(bytes.readInt32LE(22)), input);
  const { createCanvas, loadImage } = await import("@napi-rs/canvas");
  const image = await loadImage(bytes);
  const context = createCanvas(image.width, image.height).getContext("2d");
  context.drawImage(image, 0, 0);
  return context.getImageData(0, 0, image.width, image.height);
}

function fromPixels({ data, width, height }: Pixels, facts: { format: string; exif?: Buffer | undefined }): OpenImage {
  return {
    metadata: { ...facts, autoOrient: { width, height }, space: "srgb" },
    fit: (longSide) =>
      sharp(data, { raw: { width, height, channels: 4 } }).resize(longSide, longSide, {
        fit: "inside",
        withoutEnlargement: true,
      }),
  };
}
