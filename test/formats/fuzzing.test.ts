// In this process, for speed: the readers written for Larder, on damaged files and on arbitrary structures.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { strFromU8, unzipSync } from "fflate";
import { expect, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { LarderError } from "../../shared/base/errors/larder-error.ts";
import { sniffMime } from "../../shared/base/mime/sniff.ts";
import {
  DOC,
  DOCX,
  EML,
  EPUB,
  MBOX,
  MHTML,
  MSG,
  NOTEBOOK,
  ODS,
  ODT,
  PPT,
  PPTX,
  SRT,
  XLS,
  XLSX,
} from "../../shared/base/mime/types.ts";
import { openInput } from "../../shared/formats/input.ts";
import { parseDocument } from "../../shared/formats/parse-document.ts";
import { renderBlocks } from "../../shared/formats/pdf/blocks.ts";
import { inReadingOrder } from "../../shared/formats/pdf/columns.ts";
import { blocksOfPage } from "../../shared/formats/pdf/layout.ts";
import { layOutPieces } from "../../shared/formats/pdf/liteparse.ts";
import { normaliseText } from "../../shared/formats/prose/normalise.ts";
import { eml, msg } from "../support/mails.ts";
import * as office from "../support/office-files.ts";
import { pdf, tableAt, textAt } from "../support/pdfs.ts";

const RUNS = { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 60) };
const settings = parseConfig({}).parsing;
const read = (bytes: Uint8Array, mime: string) => parseDocument(openInput({ content: { bytes }, mime }, settings));

const SPLINTERS = [
  "<",
  ">",
  "</",
  '"',
  "&#0;",
  "&#xD800;",
  "\0",
  "{",
  "]",
  ",",
  "\n",
  "-1",
  "9".repeat(12),
  "---\n",
  "\\",
  "|",
  "\u00ad",
];
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(40), fc.oneof(fc.constantFrom(...SPLINTERS), fc.string())), {
  maxLength: 6,
});

function damage(source: string, changes: [number, number, string][]) {
  return changes.reduce((text, [at, length, insert]) => {
    const start = at % (text.length + 1);
    return text.slice(0, start) + insert + text.slice(start + length);
  }, source);
}

/** A sound document or a refusal that explains itself; never a TypeError or the like. */
async function expectOrderly(bytes: Uint8Array, mime: string) {
  const document = await read(bytes, mime).catch((error) => {
    if (!(error instanceof LarderError)) expect(String(error)).toMatch(/^Error: (it has no|its part)/);
  });
  if (!document) return;
  expect(JSON.stringify(document)).not.toMatch(/(?<!\\)\\u(0000|d[89a-f])/);
  expect(document.text !== "" || document.completeness !== "complete").toBe(true);
  expect(document.text.length).toBeLessThan(1_000_000);
  for (const { start, end } of document.pages) expect(start <= end && end <= document.text.length).toBe(true);
}

test.each([
  ["text/csv", readFileSync("examples/jam-batches.csv", "utf8")],
  ["text/markdown", readFileSync("examples/sourdough-starter.md", "utf8")],
  ["text/plain", readFileSync("examples/storing-apples.txt", "utf8")],
  ["application/json", readFileSync("biome.json", "utf8")],
  ["application/xml", '<?xml version="1.0"?><a b="c"><title>Jam</title><![CDATA[<p>x</p>]]><d>e</d></a>'],
])("damaged %s ends in order", async (mime, source) => {
  await fc.assert(
    fc.asyncProperty(edits, (changes) => expectOrderly(Buffer.from(damage(source, changes)), mime)),
    RUNS,
  );
});

const cell = '<table:table-cell table:number-columns-repeated="2"><text:p>7</text:p></table:table-cell>';
const sheet = `<table:table><table:table-row table:number-rows-repeated="2">${cell}</table:table-row></table:table>`;

test.each([
  [DOCX, readFileSync("examples/pantry-stocktake.docx")],
  [
    XLSX,
    office.xlsx('<row><c r="B1" s="0"><v>45352</v></c></row>', { styles: '<cellXfs><xf numFmtId="14"/></cellXfs>' }),
  ],
  [PPTX, office.pptx([office.shape("Jam", "title") + office.shape("Plums", "body")], [1])],
  [ODT, office.openDocument("text", `<text:h text:outline-level="2">Jam</text:h>${sheet}`)],
  [ODS, office.openDocument("spreadsheet", sheet)],
  [EPUB, office.epub()],
])("%s with a damaged part ends in order", async (mime, file) => {
  const parts = Object.entries(unzipSync(file)).map(([name, bytes]) => [name, strFromU8(bytes)] as const);
  const property = fc.asyncProperty(fc.constantFrom(...parts), edits, ([name, xml], changes) =>
    expectOrderly(office.zip({ ...Object.fromEntries(parts), [name]: damage(xml, changes) }), mime),
  );
  await fc.assert(property, RUNS);
});

const fixture = (name: string) => gunzipSync(readFileSync(`test/formats/fixtures/${name}.gz`));
const mail = eml("Jam", "Plums", { "a.eml": eml("Inner", "Pears", { "b.txt": "Figs" }) });
const report = pdf([
  textAt(72, 720, "Jam", 22) +
    tableAt(72, 640, [
      ["Fruit", "Jars"],
      ["Plum", "12"],
    ]),
  textAt(72, 700, "1. Boil"),
]);

test.each([
  [EML, mail],
  [MBOX, `From a@example.com Fri Mar  1 12:00:00 2024\n${mail}`],
  [MHTML, 'Content-Type: multipart/related; boundary="b"\n\n--b\nContent-Type: text/html\n\n<p>Jam</p>\n--b--'],
  [NOTEBOOK, '{"cells": [{"cell_type": "code", "source": ["x"], "outputs": [{"data": {"text/html": "<b>1</b>"}}]}]}'],
  [SRT, "1\n00:00:01,000 --> 00:00:03,000\n<v Zoë>Jam\n"],
  [
    "application/xml",
    "<article><front><article-meta/></front><body><sec><title>Jam</title><p>1<sup>2</sup></p></sec></body></article>",
  ],
  ["application/rtf", String.raw`{\rtf1\ansi Cr\'e8me 10{\super 6}\par}`],
  ["application/pdf", report],
  [MSG, msg("Jam", "Plums", { "a.txt": "Figs" })],
  [DOC, fixture("yeast.doc")],
  [XLS, fixture("yeast.xls")],
  [PPT, fixture("yeast.ppt")],
])("%s with damaged bytes is read or refused, and trips none of Larder's own code", async (mime, file) => {
  const sound = Buffer.from(file);
  // Padding is most of a compound file, and damage there does nothing.
  const places = [...sound.keys()].filter((at) => sound[at] !== 0 && sound[at] !== 0xff);
  const changes = fc.array(fc.tuple(fc.nat(places.length - 1), fc.nat(255)), { minLength: 1, maxLength: 8 });
  const property = fc.asyncProperty(changes, async (each) => {
    const bytes = Buffer.from(sound);
    for (const [place, value] of each) bytes[places[place]] = value;
    await sniffMime({ head: bytes.subarray(0, 8192), path: bytes });
    await read(bytes, mime).catch((error) => {
      const isOwnSlip =
        (error instanceof TypeError || error instanceof RangeError) && !/node_modules/.test(error.stack ?? "");
      if (isOwnSlip) throw error;
    });
  });
  await fc.assert(property, { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 3) });
});

test("laying out a page neither loses nor repeats text", () => {
  const item = fc.tuple(fc.constantFrom(50, 150, 250, 400), fc.nat(30), fc.constantFrom(10, 10, 10, 18));
  const property = fc.property(
    fc.uniqueArray(item, { minLength: 1, maxLength: 60, selector: ([x, row]) => `${x} ${row}` }),
    (places) => {
      const pieces = places.map(([left, row, size], index) => {
        return {
          text: `Word${index}x`,
          left,
          right: left + size * 4,
          baseline: 700 - row * 20,
          size,
          isRightToLeft: false,
        };
      });
      const page = layOutPieces(pieces, 792, []);
      const { text } = renderBlocks(page ? blocksOfPage(page) : []);
      expect(text.match(/Word\d+x/g)?.sort()).toEqual(pieces.map((piece) => piece.text).sort());
    },
  );
  fc.assert(property, RUNS);
});

test("any valid JSON is read whole", async () => {
  const property = fc.asyncProperty(fc.jsonValue(), async (value) => {
    const document = await read(Buffer.from(JSON.stringify([value, "last"], null, 1)), "application/json");
    expect(document).toMatchObject({ completeness: "complete", text: expect.stringMatching(/(^|\n)last$/) });
  });
  await fc.assert(property, RUNS);
});

test("normalising twice changes nothing more", () => {
  const unit = fc.constantFrom(..."ae \n\r\0\u00ad\u00a0\u0301\ufb01\ufefc\ufe70\u200b", "\ud83d", "\ude00");
  const property = fc.property(
    fc.string({ unit }),
    (text) => normaliseText(normaliseText(text)) === normaliseText(text),
  );
  fc.assert(property, { ...RUNS, numRuns: RUNS.numRuns * 20 });
});

test("putting a page in reading order neither loses nor repeats text", () => {
  const piece = fc.tuple(fc.constantFrom(50, 220, 390), fc.constantFrom(20, 150, 150, 150, 150, 480), fc.nat(50));
  const property = fc.property(
    fc.array(piece, { minLength: 20, maxLength: 60 }),
    fc.boolean(),
    (places, isRightToLeft) => {
      const pieces = places.map(([left, width, row], index) => {
        return {
          text: `running text ${index}`,
          left,
          right: left + width,
          baseline: row * 12,
          size: 10,
          isRightToLeft,
        };
      });
      expect(
        inReadingOrder(pieces)
          .map(({ text }) => text)
          .sort(),
      ).toEqual(pieces.map(({ text }) => text).sort());
    },
  );
  fc.assert(property, RUNS);
});
