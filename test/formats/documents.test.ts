import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import sharp from "sharp";
import { pack } from "tar-stream";
import { describe, expect, test } from "vitest";
import type { Thumbnail } from "../../shared/formats/document.ts";
import * as office from "../support/office-files.ts";
import { useParsers } from "../support/parsing.ts";
import { linesAt, pdf, pictureOfText, scannedPdf, stream, textAt } from "../support/pdfs.ts";
import { describeWith } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";

const { parse, thumbnail, parsers, folder } = useParsers({ LARDER_OCR_PAGES: "2", LARDER_MAX_PAGES: "5" });
const refusal = (code: string, words: string) => ({ code, message: expect.stringContaining(words) });

async function look(made: Thumbnail | null) {
  const { data, info } = await sharp(made?.bytes).raw().toBuffer({ resolveWithObject: true });
  // To the nearest of black, white and the pure colours, as WebP is lossy.
  const at = (x: number, y: number) =>
    [0, 1, 2].map((c) => Number(data[(y * info.width + x) * info.channels + c] > 127));
  return { size: [info.width, info.height], at, isBlank: data.every((value) => value > 240) };
}

describe("PDF", () => {
  const left = [
    "Damsons ripen late in the summer and",
    "hang on the tree until the first of the",
    "autumn gales brings all of them down",
    "into the long grass.",
  ];
  const right = [
    "Quinces follow a month later and are",
    "picked while they are still hard, then",
    "left on a shelf to scent the kitchen",
    "for several weeks.",
  ];
  const [first, second] = [linesAt(72, 700, left), linesAt(320, 700, right)];

  test.each([
    ["one after the other", [...first, ...second]],
    ["line by line across the page", first.flatMap((line, index) => [line, second[index]])],
    ["the right one first", [...second, ...first]],
  ])("reads columns in order when they are drawn %s", async (_, lines) => {
    const heading = textAt(72, 740, "The orchard from late summer into autumn", 20);
    const { text } = await parse(pdf([heading + lines.join("")]));
    expect(text).toBe(`The orchard from late summer into autumn\n\n${left.join(" ")}\n\n${right.join(" ")}`);
  });

  test("reads a table across", async () => {
    const rows = [1, 2, 3, 4].map((row) => [`Damson jam from batch ${row}`, `Kept on the top shelf ${row}`]);
    const drawn = rows.map(([a, b], index) => textAt(72, 700 - index * 14, a) + textAt(320, 700 - index * 14, b));
    expect((await parse(pdf([drawn.join("")]))).text).toBe(rows.map((row) => row.join("\t")).join("\n"));
  });

  test("mends words split at a line's end, and takes page offsets from the mended text", async () => {
    const lines = ["A slow-cooked pot of bitter orange mar-", "malade is better than a quick and slow-", "cooked one."];
    const document = await parse(pdf([linesAt(72, 700, lines).join(""), "", textAt(72, 700, "The end.")]));
    expect(document.pages.map(({ number, start, end }) => [number, document.text.slice(start, end)])).toEqual([
      [1, "A slow-cooked pot of bitter orange marmalade is better than a quick and slow-cooked one."],
      [2, ""],
      [3, "The end."],
    ]);
  });

  test.each([
    ["with", "/FontDescriptor << /FontName /HeiseiMin-W3 /Flags 6 >>"],
    ["without", ""],
  ])("reads a Japanese font that is not embedded, %s its descriptor", async (_, descriptor) => {
    const system = "/CIDSystemInfo << /Registry (Adobe) /Ordering (Japan1) /Supplement 2 >>";
    const objects = [
      "<< /Type /Font /Subtype /Type0 /BaseFont /HeiseiMin-W3 /Encoding /UniJIS-UCS2-H /DescendantFonts [101 0 R] >>",
      `<< /Type /Font /Subtype /CIDFontType0 /BaseFont /HeiseiMin-W3 ${system} ${descriptor} >>`,
    ];
    const file = pdf(["BT /F2 14 Tf 72 700 Td <68855e723057> Tj ET"], { objects, fonts: "/F2 100 0 R" });
    expect((await parse(file)).text).toBe("梅干し");
  });

  test("reads right-to-left text in logical order, with its ligatures", async () => {
    const map = "<61> <0633> <62> <FEFC> <63> <0645> <64> <062F> <65> <0627> <66> <0631>";
    const objects = [
      "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /ToUnicode 101 0 R >>",
      stream(`1 begincodespacerange <00> <FF> endcodespacerange 6 beginbfchar ${map} endbfchar`),
    ];
    const page = "BT /F2 12 Tf 72 700 Td (cba) Tj ET BT /F2 12.5 Tf 96 700 Td (fed) Tj ET";
    expect((await parse(pdf([page], { objects, fonts: "/F2 100 0 R" }))).text).toBe("دار سلام");
  });

  test("keeps the order of letters that share a right-to-left glyph, and of the same letters apart", async () => {
    const map = "<61> <0633> <62> <06440627> <63> <0645> <64> <0644> <65> <0627> <66> <0041>";
    const objects = [
      "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /ToUnicode 101 0 R >>",
      stream(`1 begincodespacerange <00> <FF> endcodespacerange 6 beginbfchar ${map} endbfchar`),
    ];
    const read = async (codes: string) =>
      (await parse(pdf([`BT /F2 12 Tf 72 700 Td (${codes}) Tj ET`], { objects, fonts: "/F2 100 0 R" }))).text;
    expect(await read("cba cbade")).toBe("السلام سلام");
    expect(await read("ffffffffff cba ffffffffff")).toBe("AAAAAAAAAA سلام AAAAAAAAAA");
  });

  test("reads vertical writing that is drawn a character at a time", async () => {
    const objects = [
      "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /ToUnicode 101 0 R >>",
      stream(
        "1 begincodespacerange <00> <FF> endcodespacerange 3 beginbfchar <61> <6885> <62> <9152> <63> <FE12> endbfchar",
      ),
    ];
    const page = [..."abc"].map((code, index) => `BT /F2 12 Tf 500 ${700 - index * 12} Td (${code}) Tj ET `).join("");
    expect((await parse(pdf([page], { objects, fonts: "/F2 100 0 R" }))).text).toBe("梅酒。");
  });

  test.each([
    ["untitled", "Jams and jellies"],
    ["Microsoft Word - draft3.doc", "Jams and jellies"],
    ["final_v2.indd", "Jams and jellies"],
    ["The book of jam", "The book of jam"],
  ])("whose title property is %s is called %s", async (property, title) => {
    const page = textAt(72, 760, "Volume 4") + textAt(72, 720, "Jams and jellies", 24) + first.join("");
    const info = `/Title (${property}) /Author (Larder maintainers) /CreationDate (D:20240301120000+01'00')`;
    expect(await parse(pdf([page], { info }))).toMatchObject({
      title,
      author: "Larder maintainers",
      published_at: "2024-03-01T11:00:00.000Z",
    });
  });

  test("gives what was typed into a form", async () => {
    const objects = ["<< /Subtype /Widget /FT /Tx /T (Fruit) /V (Greengage) /Rect [72 600 200 620] >>"];
    const form = { objects, catalog: "/AcroForm << /Fields [100 0 R] >>", page: "/Annots [100 0 R]" };
    expect((await parse(pdf([textAt(72, 700, "Order")], form))).text).toBe("Order\nFruit: Greengage");
  });

  test("is read with only an owner password, and refused with a user password", async () => {
    const page = [textAt(72, 700, "No printing")];
    expect((await parse(pdf(page, { userPassword: "" }))).text).toBe("No printing");
    await expect(parse(pdf(page, { userPassword: "plum" }))).rejects.toMatchObject({ code: "ENCRYPTED" });
  });

  test("that breaks off is unreadable, unless it is a sample, which gives the pages that it holds", async () => {
    const whole = pdf(["One", "Two", "Three"].map((word) => textAt(72, 700, word)));
    const start = whole.subarray(0, whole.indexOf("(Three)"));
    await expect(parse(start)).rejects.toMatchObject({ code: "UNREADABLE" });
    expect(await parse(start, { truncated: true })).toMatchObject({ text: "One\n\nTwo", completeness: "partial" });
  });

  test("past the page limit is partial, and names the limit", async () => {
    const document = await parse(pdf(Array(6).fill(textAt(72, 700, "Page"))));
    expect(document).toMatchObject({ completeness: "partial", skipped: [expect.stringMatching(/5 of 6.*MAX_PAGES/)] });
  });

  test("gets OCR page by page, under a stamp too, and says which pages the budget left out", async () => {
    const scanned = "Nine jars of gooseberry jam were sold.";
    const document = await parse(await scannedPdf(scanned, ["", textAt(20, 6, "Received 4 May", 9), ""]));
    const [plain, stamped] = document.pages.map(({ start, end }) => document.text.slice(start, end));
    expect(plain).toBe(scanned);
    expect(stamped.split(/\n+/).sort()).toEqual([scanned, "Received 4 May"]);
    expect(document).toMatchObject({
      completeness: "partial",
      skipped: [expect.stringMatching(/page 3.*LARDER_OCR_PAGES/)],
      metadata: { ocr_pages: [1, 2] },
    });
  });

  test("leaves the caller's bytes usable, and draws the standard fonts in its thumbnail", async () => {
    const request = { content: { bytes: pdf([textAt(72, 600, "Jam", 120)]) }, mime: "application/pdf" };
    expect((await parsers.parse(request)).text).toBe("Jam");
    expect(await look(await parsers.thumbnail(request))).toMatchObject({ size: [495, 640], isBlank: false });
  });

  test("five metres wide has a thumbnail of the usual size", async () => {
    expect((await look(await thumbnail(pdf([""], { size: [14_173, 1417] })))).size).toEqual([640, 64]);
  });

  test("too large to load has a thumbnail all the same", async () => {
    const huge = pdf([textAt(72, 600, "Jam", 120)], { objects: [stream(Buffer.alloc(65 * 2 ** 20))] });
    expect((await look(await thumbnail(huge))).isBlank).toBe(false);
  });
});

describe("Office files", () => {
  const { docx, paragraph, relationships, shape } = office;

  test("DOCX keeps headings, lists, tables and properties", async () => {
    const document = await parse(readFileSync("examples/pantry-stocktake.docx"));
    expect(document).toMatchObject({ title: "The autumn pantry stocktake", author: "Larder maintainers" });
    expect(document.markdown).toContain("# How to go about it\n\n- Empty one shelf");
    expect(document.markdown).toContain("| Grains | Rice, oats, barley | Bread flour |");
  });

  test("DOCX reads as it displays: with footnotes, a text box once, and no deleted or hidden text", async () => {
    const box = `<w:txbxContent>${paragraph("In the box")}</w:txbxContent>`;
    const body = `<w:p><w:r><w:t>Use &lt;b&gt; </w:t></w:r><w:del><w:r><w:delText>salt</w:delText></w:r></w:del>
      <w:r><w:rPr><w:vanish/></w:rPr><w:t>unseen</w:t></w:r>
      <w:ins><w:hyperlink r:id="r2"><w:r><w:t>sugar</w:t></w:r></w:hyperlink></w:ins>
      <w:r><w:footnoteReference w:id="7"/><mc:AlternateContent><mc:Choice>${box}</mc:Choice>
      <mc:Fallback>${box}</mc:Fallback></mc:AlternateContent></w:r></w:p>`;
    const note = "<w:p><w:r><w:footnoteRef/><w:t>Warmed first.</w:t></w:r></w:p>";
    const document = await parse(
      docx(body, {
        "word/_rels/document.xml.rels": relationships(
          ["footnotes", "notes.xml"],
          ["hyperlink", "https://example.com/"],
        ),
        "word/notes.xml": `<w:footnotes><w:footnote w:id="7">${note}</w:footnote></w:footnotes>`,
      }),
    );
    expect(document.text).toBe("Use <b> sugar[1]\n\nIn the box\n\n[1] Warmed first.");
    expect(document.markdown).toContain("[sugar](https://example.com/)");
  });

  test("XLSX shows dates, percentages and results as the sheet does", async () => {
    const styles = `<numFmts><numFmt numFmtId="164" formatCode="d mmmm yyyy"/></numFmts>
      <cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="9"/></cellXfs>`;
    const strings = "<si><r><t>Plum </t></r><r><t>jam</t></r><rPh><t>puramu</t></rPh></si>";
    const rows = `<row><c r="A1" t="s"><v>0</v></c><c r="B1" s="1"><v>45352</v></c><c r="C1" s="2"><v>45352</v></c></row>
      <row><c r="B2" s="3"><v>0.25</v></c><c r="C2"><f>0.1+0.2</f><v>0.30000000000000004</v></c></row>`;
    expect((await parse(office.xlsx(rows, { strings, styles }))).text).toBe(
      "Stock\n\nPlum jam\t2024-03-01\t1 March 2024\n\t25%\t0.3",
    );
    const fromMac = office.xlsx('<row><c s="1"><v>43890</v></c></row>', {
      styles,
      workbook: '<workbookPr date1904="1"/>',
    });
    expect((await parse(fromMac)).text).toBe("Stock\n\n2024-03-01");
  });

  test("PPTX follows the presentation's order, with titles first and the speaker's notes", async () => {
    const slides = Array.from(
      { length: 10 },
      (_, index) => shape("Text", "body") + shape(`Slide ${index + 1}`, "title"),
    );
    const document = await parse(
      office.pptx(slides, [3, 2, 10], {
        "ppt/slides/_rels/slide2.xml.rels": relationships(["notesSlide", "../notes.xml"]),
        "ppt/notes.xml": `<p:notes>${shape("Pause here", "body")}${shape("2", "sldNum")}</p:notes>`,
      }),
    );
    expect(document.pages.map(({ start, end }) => document.text.slice(start, end))).toEqual([
      "Slide 3\n\nText",
      "Slide 2\n\nText\n\nPause here",
      "Slide 10\n\nText",
    ]);
  });

  test("OpenDocument text keeps footnotes and comments; a sheet's padding is not expanded", async () => {
    const note =
      "<text:note><text:note-citation>1</text:note-citation><text:note-body><text:p>Or honey.</text:p></text:note-body></text:note>";
    const body = `<text:h text:outline-level="2">Syrup</text:h><text:p>Add<text:s/>sugar${note}<office:annotation><text:p>Why?</text:p></office:annotation>.</text:p>`;
    expect((await parse(office.openDocument("text", body))).text).toBe(
      "Syrup\n\nAdd sugar[1].\n\n[1] Or honey.\n\nComment: Why?",
    );
    const padding = '<table:table-cell table:number-columns-repeated="16000"/>';
    const sheet = `<table:table table:name="Stock"><table:table-row><table:table-cell table:number-columns-repeated="2"><text:p>7</text:p></table:table-cell>${padding}</table:table-row>
      <table:table-row table:number-rows-repeated="1000000">${padding}</table:table-row></table:table>`;
    expect((await parse(office.openDocument("spreadsheet", sheet))).text).toBe("Stock\n\n7\t7");
  });

  test("EPUB follows its spine", async () => {
    expect(await parse(office.epub())).toMatchObject({
      title: "Le cellier",
      language: "fr",
      published_at: "2024-05-01T00:00:00.000Z",
      text: "Printemps\n\nLa rhubarbe.\n\nAutomne\n\nLes coings.",
    });
  });

  const compound = Buffer.concat([Buffer.from("d0cf11e0a1b11ae1", "hex"), Buffer.alloc(504)]);
  test.each([
    ["DOCX", Buffer.concat([compound, Buffer.from("EncryptedPackage", "utf16le")])],
    ["ODT", office.openDocument("text", "", { "META-INF/manifest.xml": "<m><manifest:encryption-data/></m>" })],
    ["EPUB", office.epub({ "META-INF/encryption.xml": '<e><CipherReference URI="book/a.xhtml"/></e>' })],
  ])("a locked %s is refused as such", async (_, file) => {
    await expect(parse(file)).rejects.toMatchObject({ code: "ENCRYPTED" });
  });

  test("bytes that arrive at an odd address are read like any others", async () => {
    const bytes = Buffer.concat([compound, Buffer.from("EncryptedSummary", "utf16le"), Buffer.alloc(4000, "E\0")]);
    // The name's length moves the bytes within the message that carries them to the parser process.
    for (const filename of ["a", "ab"]) {
      const request = { filename, content: { bytes }, mime: "application/x-cfb" };
      await expect(parsers.parse(request)).rejects.toMatchObject({ code: "UNREADABLE" });
    }
  });

  test("one that breaks off is unreadable, unless it is a sample", async () => {
    const start = readFileSync("examples/pantry-stocktake.docx").subarray(0, 2000);
    await expect(parse(start)).rejects.toMatchObject({ code: "UNREADABLE" });
    expect(await parse(start, { truncated: true })).toMatchObject({ completeness: "partial", text: "" });
  });

  test("one that expands a thousandfold is refused by name", async () => {
    const bomb = docx(paragraph("a".repeat(8_000_000)));
    await expect(parse(bomb)).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "200 times"));
    const strings = `<si><t>${"a".repeat(1_000_000)}</t></si>`;
    const repeats = office.xlsx('<row><c t="s"><v>0</v></c></row>'.repeat(1000), { strings });
    await expect(parse(repeats)).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "LARDER_MAX_EXPANSION"));
  });
});

describe("images", () => {
  const plain = (width: number, height: number, background: string) =>
    sharp({ create: { width, height, channels: 4, background } });

  test("give their text by OCR, and their EXIF", async () => {
    const exif = {
      IFD0: { Artist: "Larder maintainers", Model: "Pinhole" },
      IFD2: { DateTimeOriginal: "2024:03:01 12:00:00", OffsetTimeOriginal: "+02:00" },
      IFD3: { GPSLatitudeRef: "S", GPSLatitude: "33/1 30/1 0/1" },
    };
    const photo = await sharp(await pictureOfText("Pickled walnuts for sale"))
      .withExif(exif)
      .jpeg()
      .toBuffer();
    expect(await parse(photo)).toMatchObject({
      text: "Pickled walnuts for sale",
      author: "Larder maintainers",
      published_at: "2024-03-01T10:00:00.000Z",
      metadata: { exif: { model: "Pinhole", latitude: -33.5 } },
    });
  });

  test("with no text have metadata only", async () => {
    const icon = await plain(32, 16, "red").png().toBuffer();
    expect(await parse(icon)).toMatchObject({ completeness: "metadata_only", metadata: { width: 32, height: 16 } });
  });

  test("have upright, bounded thumbnails", async () => {
    const sideways = await plain(2000, 1000, "red").withMetadata({ orientation: 6 }).jpeg().toBuffer();
    expect((await look(await thumbnail(sideways))).size).toEqual([320, 640]);
  });

  test("that are transparent, CMYK or animated show their true colours", async () => {
    const frames = await Promise.all(["blue", "red"].map((colour) => plain(20, 10, colour).png().toBuffer()));
    const files = [
      await plain(20, 10, "#00000000").png().toBuffer(),
      await plain(20, 10, "red").toColourspace("cmyk").jpeg().toBuffer(),
      await sharp(frames, { join: { animated: true } })
        .gif()
        .toBuffer(),
    ];
    const seen = await Promise.all(files.map(async (file) => look(await thumbnail(file))));
    expect(seen.map(({ size, at }) => `${size} ${at(5, 5)}`)).toEqual(["20,10 1,1,1", "20,10 1,0,0", "20,10 0,0,1"]);
  });

  test("in SVG load neither a URL nor the file beside them, whatever their size", async () => {
    const red = await plain(20, 20, "red").png().toBuffer();
    const site = await startSite();
    writeFileSync(join(folder, "red.png"), red);
    const links = [site.serve("/red.png", red), "red.png", `file://${folder}/red.png`];
    const images = links.map((href) => `<image href="${href}" width="90000" height="90000"/>`).join("");
    const drawing = `<svg xmlns="http://www.w3.org/2000/svg" width="90000" height="90000">${images}</svg>`;
    const seen = await look(await thumbnail(drawing)).finally(() => site.close());
    expect(seen).toMatchObject({ size: [640, 640], isBlank: true });
    expect(site.requests).toEqual([]);
  });

  test("with too many pixels are refused by name, undecoded", async () => {
    const jpeg = await plain(8, 8, "red").jpeg().toBuffer();
    jpeg.writeUInt32BE(0xea60ea60, jpeg.indexOf("ffc0", 0, "hex") + 5);
    await expect(thumbnail(jpeg)).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "LARDER_MAX_PIXELS"));
  });
});

describe("archives", () => {
  const manifest = [
    { name: "../notes/é.txt", size: 3 },
    { name: "b.txt", size: 0 },
  ];

  test("are listed and not unpacked", async () => {
    const tar = pack();
    for (const { name, size } of manifest) tar.entry({ name }, "x".repeat(size));
    tar.finalize();
    const chunks = [];
    for await (const chunk of tar) chunks.push(chunk);
    const zipped = office.zip(Object.fromEntries(manifest.map(({ name, size }) => [name, "x".repeat(size)])));
    for (const file of [zipped, Buffer.concat(chunks), gzipSync(Buffer.concat(chunks))]) {
      expect(await parse(file)).toMatchObject({ completeness: "metadata_only", metadata: { manifest } });
    }
  });

  test("with very many entries say that the list is cut", async () => {
    const { metadata, skipped } = await parse(
      office.zip(Object.fromEntries(Array.from({ length: 1200 }, (_, n) => [n, ""]))),
    );
    expect(metadata.manifest).toHaveLength(1000);
    expect(skipped).toContain("Only the first 1000 of 1200 entries are listed.");
  });
});

const hasFfmpeg = spawnSync("ffmpeg", ["-version"]).status === 0;

describeWith({ ffmpeg: hasFfmpeg }, "audio and video", () => {
  function record(source: string, name: string) {
    execFileSync("ffmpeg", [
      "-v",
      "error",
      "-f",
      "lavfi",
      "-i",
      source,
      "-metadata",
      "title=Kettle",
      join(folder, name),
    ]);
    return readFileSync(join(folder, name));
  }

  test("sound gives its tags and a waveform", async () => {
    const sound = record("sine=duration=1", "kettle.flac");
    expect(await parse(sound)).toMatchObject({
      title: "Kettle",
      completeness: "metadata_only",
      metadata: { duration_seconds: 1 },
    });
    expect(await look(await thumbnail(sound))).toMatchObject({ size: [640, 320], isBlank: false });
  });

  test("video gives a frame, from bytes too; a playlist that names it gives nothing", async () => {
    const bytes = record("color=blue:size=64x32:duration=0.2", "kettle.mp4");
    const { at } = await look(await parsers.thumbnail({ content: { bytes }, mime: "video/mp4" }));
    expect(at(5, 5)).toEqual([0, 0, 1]);
    const playlist = thumbnail("ffconcat version 1.0\nfile kettle.mp4\n", { mime: "video/mp4" });
    await expect(playlist).rejects.toMatchObject({ code: "UNREADABLE" });
  });
});
