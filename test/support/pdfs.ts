// Small PDFs, written object by object so that a test controls the order in which text is drawn.
import { createHash } from "node:crypto";
import { deflateSync } from "node:zlib";
import sharp from "sharp";

export interface PdfOptions {
  /** Entries of the information dictionary, such as "/Title (Report)". */
  info?: string;
  size?: [number, number];
  /** Further objects, numbered from 100, and the resources that name them. */
  objects?: (string | Buffer)[];
  fonts?: string;
  xObjects?: string;
  catalog?: string;
  page?: string;
  /** Encrypts the pages. With "", the file has an owner password only. */
  userPassword?: string;
}

export function textAt(x: number, y: number, text: string, size = 11) {
  return `BT /F1 ${size} Tf ${x} ${y} Td (${text.replace(/[()]/g, "\\$&")}) Tj ET\n`;
}

export function linesAt(x: number, top: number, lines: string[]) {
  return lines.map((line, index) => textAt(x, top - index * 14, line));
}

/** A ruled table whose columns are 150 points wide. */
export function tableAt(x: number, top: number, rows: string[][]) {
  const cell = (text: string, column: number, row: number) => {
    const [left, bottom] = [x + column * 150, top - (row + 1) * 20];
    return `${left} ${bottom} 150 20 re S\n${textAt(left + 5, bottom + 6, text)}`;
  };
  return rows.flatMap((cells, row) => cells.map((text, column) => cell(text, column, row))).join("");
}

/** A PDF that holds other files, as a portfolio does. */
export function portfolio(files: Record<string, string | Buffer>) {
  const entries = Object.entries(files);
  const names = entries.map(
    ([name], index) => `(${name}) << /Type /Filespec /F (${name}) /EF << /F ${100 + index} 0 R >> >>`,
  );
  return pdf([textAt(72, 700, "Cover sheet")], {
    objects: entries.map(([, content]) => stream(content, "/Type /EmbeddedFile")),
    catalog: `/Collection << >> /Names << /EmbeddedFiles << /Names [${names.join(" ")}] >> >>`,
  });
}

export function stream(content: string | Buffer, entries = "") {
  const data = typeof content === "string" ? Buffer.from(content, "latin1") : content;
  return Buffer.concat([
    Buffer.from(`<< ${entries} /Length ${data.length} >>\nstream\n`),
    data,
    Buffer.from("\nendstream"),
  ]);
}

/** The catalogue and the page tree come last, as most programs write them. */
export function pdf(pages: (string | Buffer)[], options: PdfOptions = {}) {
  const { size = [612, 792], userPassword } = options;
  const lock = userPassword === undefined ? undefined : standardLock(userPassword);
  const resources = `<< /Font << /F1 3 0 R ${options.fonts ?? ""} >> /XObject << ${options.xObjects ?? ""} >> >>`;
  const objects = new Map<number, string | Buffer>([
    [3, "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>"],
  ]);
  for (const [index, object] of (options.objects ?? []).entries()) objects.set(100 + index, object);
  for (const [index, content] of pages.entries()) {
    const id = 200 + index * 2;
    const box = `/MediaBox [0 0 ${size.join(" ")}] ${options.page ?? ""}`;
    objects.set(id, `<< /Type /Page /Parent 2 0 R ${box} /Resources ${resources} /Contents ${id + 1} 0 R >>`);
    objects.set(id + 1, typeof content === "string" ? stream(lock?.encrypt(id + 1, content) ?? content) : content);
  }
  const kids = pages.map((_, index) => `${200 + index * 2} 0 R`).join(" ");
  objects.set(2, `<< /Type /Pages /Count ${pages.length} /Kids [${kids}] >>`);
  objects.set(1, `<< /Type /Catalog /Pages 2 0 R ${options.catalog ?? ""} >>`);
  objects.set(4, `<< ${options.info ?? ""} >>`);

  let file = "%PDF-1.4\n";
  let index = "xref\n0 1\n0000000000 65535 f \n";
  for (const [id, object] of objects) {
    index += `${id} 1\n${String(file.length).padStart(10, "0")} 00000 n \n`;
    file += `${id} 0 obj\n${typeof object === "string" ? object : object.toString("latin1")}\nendobj\n`;
  }
  const trailer = `trailer\n<< /Size ${200 + pages.length * 2} /Root 1 0 R /Info 4 0 R ${lock?.trailer ?? ""} >>`;
  return Buffer.from(`${file}${index}${trailer}\nstartxref\n${file.length}\n%%EOF\n`, "latin1");
}

/** A picture of a line of text, made from pdf.js's own font so that it needs none on the machine. */
export async function pictureOfText(text: string) {
  const fontfile = "node_modules/pdfjs-dist/standard_fonts/LiberationSans-Regular.ttf";
  const line = await sharp({ text: { text, font: "Liberation Sans 14", fontfile, dpi: 200 } })
    .png()
    .toBuffer();
  const margins = { top: 60, bottom: 60, left: 60, right: 60, background: "black" };
  return sharp(await sharp(line).extend(margins).toBuffer())
    .negate()
    .png()
    .toBuffer();
}

/** Pages that each show `text` as an image, with whatever else `overlays` draws on them. */
export async function scannedPdf(text: string, overlays: string[]) {
  const jpeg = await sharp(await pictureOfText(text))
    .toColourspace("srgb")
    .jpeg()
    .toBuffer({ resolveWithObject: true });
  const { width, height } = jpeg.info;
  const entries = `/Subtype /Image /Width ${width} /Height ${height} /ColorSpace /DeviceRGB /BitsPerComponent 8`;
  const size: [number, number] = [width * 0.36, height * 0.36];
  return pdf(
    overlays.map((overlay) => `q ${size[0]} 0 0 ${size[1]} 0 0 cm /Scan Do Q\n${overlay}`),
    { size, objects: [stream(jpeg.data, `${entries} /Filter /DCTDecode`)], xObjects: "/Scan 100 0 R" },
  );
}

/** Each form draws the next ten times over, so its page takes years to read. The last is long and blank, so memory grows slowly. */
export function endlessPdf() {
  const form = (depth: number) =>
    stream(
      deflateSync(depth === 15 ? " ".repeat(500_000) : "/Next Do\n".repeat(10)),
      `/Filter /FlateDecode /Subtype /Form /BBox [0 0 9 9] /Resources << /Font << /F1 3 0 R >> /XObject << /Next ${101 + depth} 0 R >> >>`,
    );
  const objects = Array.from({ length: 16 }, (_, depth) => form(depth));
  return pdf([`${textAt(9, 9, "x")}/Next Do`], { objects, xObjects: "/Next 100 0 R" });
}

/** Its one page inflates to a gigabyte of blanks. */
export function swellingPdf() {
  const block = deflateSync(Buffer.alloc(2 ** 23, " "));
  return pdf([Buffer.from(`[${"100 0 R ".repeat(128)}]`)], { objects: [stream(block, "/Filter /FlateDecode")] });
}

/** Revision 2 of the standard security handler: 40-bit RC4. */
function standardLock(userPassword: string) {
  const padding = Buffer.from("28bf4e5e4e758a4164004e56fffa01082e2e00b6d0683e802f0ca9fe6453697a", "hex");
  const padded = (password: string) => Buffer.concat([Buffer.from(password), padding], 32);
  const md5 = (...parts: Buffer[]) => createHash("md5").update(Buffer.concat(parts)).digest();
  const id = Buffer.alloc(16, 7);
  const owner = rc4(md5(padded("owner")).subarray(0, 5), padded(userPassword));
  const key = md5(padded(userPassword), owner, Buffer.from([0xc0, 0xff, 0xff, 0xff]), id).subarray(0, 5);
  const [o, u, fileId] = [owner, rc4(key, padding), id].map((bytes) => `<${bytes.toString("hex")}>`);
  return {
    trailer: `/Encrypt << /Filter /Standard /V 1 /R 2 /P -64 /O ${o} /U ${u} >> /ID [${fileId} ${fileId}]`,
    encrypt: (object: number, content: string) =>
      rc4(md5(key, Buffer.from([object, object >> 8, 0, 0, 0])).subarray(0, 10), Buffer.from(content, "latin1")),
  };
}

function rc4(key: Buffer, data: Buffer) {
  const state = Array.from({ length: 256 }, (_, index) => index);
  const swap = (i: number, j: number) => ([state[i], state[j]] = [state[j], state[i]]);
  for (let i = 0, j = 0; i < 256; i++) {
    j = (j + state[i] + key[i % key.length]) % 256;
    swap(i, j);
  }
  let j = 0;
  return Buffer.from(
    data.map((byte, at) => {
      const i = (at + 1) % 256;
      j = (j + state[i]) % 256;
      swap(i, j);
      return byte ^ state[(state[i] + state[j]) % 256];
    }),
  );
}
