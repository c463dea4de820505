import readExif from "exif-reader";
import type { Findings, Input } from "../input.ts";
import { OCR_LONG_SIDE, withOcr } from "../ocr/ocr.ts";
import { isoDate, realAuthor, realTitle } from "../prose/properties.ts";
import { openImage } from "./open-image.ts";

/** Nothing smaller, such as an icon or a tracking pixel, holds a legible word. */
const MIN_TEXT_PIXELS = 2500;

export async function readImage(input: Input): Promise<Findings> {
  const { metadata, fit } = await openImage(input);
  const { width, height } = metadata.autoOrient;
  const { exif, ...described } = describe(metadata.exif);
  // The pages of a TIFF are a scanned document; those of other formats are frames of one picture.
  const allPages = metadata.format === "tiff" ? (metadata.pages ?? 1) : 1;
  const pageCount = Math.min(allPages, input.settings.maxPages);
  // A long screenshot keeps its width legible: the bound is on the area.
  const longSide = Math.round(OCR_LONG_SIDE * Math.min(6, Math.sqrt(Math.max(width / height, height / width) / 1.4)));
  return withOcr(input, async (ocr) => {
    const pageTexts: string[] = [];
    for (let page = 0; page < pageCount && width * height >= MIN_TEXT_PIXELS; page++) {
      pageTexts.push(await ocr.read(page + 1, async () => fit(longSide, page)));
    }
    const { format, space, pages } = metadata;
    const facts = { format, width, height, color_space: space, page_count: pages, exif, ...ocr.facts() };
    const skipped = ocr.skipped();
    if (pageCount < allPages) {
      skipped.push(`Only the first ${pageCount} of ${allPages} pages were read. Raise LARDER_MAX_PAGES for the rest.`);
    }
    if (!pageTexts.some(Boolean) && !ocr.sawUnreadText) {
      if (skipped.length === 0) skipped.push("No text was found in the image.");
      return { ...described, metadata: facts, completeness: "metadata_only", skipped };
    }
    const content = pageCount > 1 ? { pageTexts } : { text: pageTexts[0] };
    return { ...described, ...content, metadata: facts, skipped };
  });
}

function describe(block: Buffer | undefined): Findings & { exif?: Record<string, unknown> } {
  try {
    if (!block) return {};
    const { Image: image = {}, Photo: photo = {}, GPSInfo: gps = {} } = readExif(block);
    const takenAt = isoDate(photo.DateTimeOriginal)?.replace(".000Z", photo.OffsetTimeOriginal ?? "Z");
    return {
      title: realTitle(image.ImageDescription),
      author: realAuthor(image.Artist),
      published_at: isoDate(takenAt),
      exif: {
        make: image.Make,
        model: image.Model,
        lens: photo.LensModel,
        copyright: image.Copyright,
        exposure_time: photo.ExposureTime,
        f_number: photo.FNumber,
        iso: photo.ISOSpeedRatings,
        focal_length: photo.FocalLength,
        latitude: degrees(gps.GPSLatitude, gps.GPSLatitudeRef === "S"),
        longitude: degrees(gps.GPSLongitude, gps.GPSLongitudeRef === "W"),
      },
    };
  } catch {
    // Editors often leave broken EXIF in a sound picture.
    return {};
  }
}

function degrees(parts: number[] | undefined, isNegative: boolean): number | undefined {
  const value = parts?.reduce((sum, part, index) => sum + part / 60 ** index, 0);
  return value !== undefined && Number.isFinite(value) ? Number((isNegative ? -value : value).toFixed(6)) : undefined;
}
