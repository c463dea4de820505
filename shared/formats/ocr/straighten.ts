// Tesseract mends a skew of a degree or two, and wants lines some 30 pixels high. This finds a page's lines by the
// angle at which its ink falls into the sharpest rows.
import sharp, { type Sharp } from "sharp";

const MAX_SKEW = 30;
const MIN_SKEW = 0.8;
const MAX_SAMPLED_POINTS = 40_000;
/** In pixels. */
const MIN_LINE_HEIGHT = 17;
const WANTED_LINE_HEIGHT = 28;
const MAX_ENLARGEMENT = 4;
const MAX_PIXELS = 16_000_000;
/** How much sharper than the average angle the rows of text are. Those of a photograph are about as sharp as any. */
const MIN_CONTRAST = 3;

export interface StraightPage {
  /** Whether its ink falls into lines, as text does. */
  hasLines: boolean;
  /** With level lines, which may yet be upside down. `turn` is a further angle, clockwise. */
  png(turn: number): Promise<Buffer>;
}

interface Ink {
  xs: number[];
  ys: number[];
  /** The length of the page's diagonal. */
  reach: number;
}

export async function straighten(picture: Sharp): Promise<StraightPage> {
  const grey = picture.flatten({ background: "white" }).greyscale().raw();
  const { data, info } = await grey.toBuffer({ resolveWithObject: true });
  const { width, height } = info;
  const { ink, paper } = findInk(data, width, height);
  const { angle, hasLines } = findLines(ink);
  const lineHeight = hasLines ? lineHeightOf(ink, angle) : Number.POSITIVE_INFINITY;
  const room = Math.sqrt(MAX_PIXELS / (width * height));
  const scale = lineHeight < MIN_LINE_HEIGHT ? Math.min(MAX_ENLARGEMENT, WANTED_LINE_HEIGHT / lineHeight, room) : 1;
  return {
    hasLines,
    png(turn) {
      const page = sharp(data, { raw: { width, height, channels: 1 } });
      if (scale > 1) page.resize(Math.round(width * scale));
      const background = { r: paper, g: paper, b: paper };
      return page
        .rotate(turn - angle, { background })
        .greyscale()
        .png({ compressionLevel: 1 })
        .toBuffer();
    },
  };
}

/** A sample of the points at which the tone changes sharply. Shadows and dark borders have few. */
function findInk(pixels: Buffer, width: number, height: number): { ink: Ink; paper: number } {
  const tones = new Uint32Array(256);
  const isEdge = (at: number): boolean =>
    Math.abs((pixels[at] ?? 0) - (pixels[at + 2] ?? 0)) + Math.abs((pixels[at] ?? 0) - (pixels[at + width * 2] ?? 0)) >
    60;
  const end = width * (height - 2) - 2;
  let edges = 0;
  for (let at = 0; at < end; at++) {
    const tone = pixels[at] ?? 0;
    tones[tone] = (tones[tone] ?? 0) + 1;
    if (isEdge(at)) edges++;
  }
  const step = Math.ceil(edges / MAX_SAMPLED_POINTS);
  const ink: Ink = { xs: [], ys: [], reach: Math.ceil(Math.hypot(width, height)) };
  for (let at = 0, seen = 0; at < end; at++) {
    if (!isEdge(at) || at % width >= width - 2 || seen++ % step !== 0) continue;
    ink.xs.push(at % width);
    ink.ys.push(Math.floor(at / width));
  }
  return { ink, paper: tones.indexOf(Math.max(...tones)) };
}

/** How many points lie on each row, if rows run at `angle` degrees clockwise. */
function rowsAt({ xs, ys, reach }: Ink, angle: number, keep?: (along: number) => boolean): Float64Array {
  const [sin, cos] = [Math.sin((angle * Math.PI) / 180), Math.cos((angle * Math.PI) / 180)];
  const rows = new Float64Array(reach * 2 + 1);
  for (const [index, x] of xs.entries()) {
    const y = ys[index] ?? 0;
    if (keep && !keep(x * cos + y * sin)) continue;
    const row = Math.round(y * cos - x * sin) + reach;
    rows[row] = (rows[row] ?? 0) + 1;
  }
  return rows;
}

function findLines(ink: Ink): { angle: number; hasLines: boolean } {
  // Rows are compared in bands, or the grid of the pixels would favour right angles.
  const band = Math.max(2, Math.round(ink.reach / 700));
  const sharpness = (angle: number): number => {
    const rows = rowsAt(ink, angle);
    let [sum, before] = [0, 0];
    for (let at = 0; at < rows.length; at += band) {
      let count = 0;
      for (let row = at; row < at + band; row++) count += rows[row] ?? 0;
      sum += (count - before) ** 2;
      before = count;
    }
    return sum;
  };
  const sharpest = (angles: number[]): { angle: number; contrast: number } => {
    const scores = angles.map(sharpness);
    const best = Math.max(...scores);
    const mean = scores.reduce((sum, score) => sum + score, 0) / scores.length;
    return { angle: angles[scores.indexOf(best)] ?? 0, contrast: best / mean };
  };
  const around = (middle: number, reach: number, step: number): number[] =>
    Array.from({ length: (reach / step) * 2 + 1 }, (_, index) => middle - reach + index * step);
  const coarse = sharpest([...around(0, MAX_SKEW, 1), ...around(90, MAX_SKEW, 1)]);
  if (!(coarse.contrast > MIN_CONTRAST)) return { angle: 0, hasLines: false };
  const { angle } = sharpest(around(coarse.angle, 1, 0.125));
  const square = Math.round(angle / 90) * 90;
  return { angle: Math.abs(angle - square) < MIN_SKEW ? square : angle, hasLines: true };
}

/** The median height of the stretches of rows with ink, in strips too narrow to hold two columns. */
function lineHeightOf(ink: Ink, angle: number): number {
  const heights: number[] = [];
  const strip = Math.max(60, ink.reach / 10);
  for (let from = -ink.reach; from < ink.reach; from += strip) {
    let run = 0;
    for (const count of rowsAt(ink, angle, (along) => along >= from && along < from + strip)) {
      if (count === 0 && run > 4) heights.push(run);
      run = count === 0 ? 0 : run + 1;
    }
  }
  return heights.sort((a, b) => a - b)[heights.length >> 1] ?? Number.POSITIVE_INFINITY;
}
