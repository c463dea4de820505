const OBJECT_START = /(?<!\d)(\d{1,9}) (\d{1,5}) obj\b/g;
const IS_PAGE = /\/Type\s*\/Page(?![a-zA-Z])/;

/**
 * The start of a PDF lacks the index at its end, and often the page tree too. This appends a tree of the pages that
 * the sample holds, in the order in which they were written. Pages in compressed object streams are not found.
 */
export function completeSample(sample: Buffer): Buffer {
  const whole = sample.subarray(0, sample.lastIndexOf("endobj") + "endobj".length);
  const source = whole.toString("latin1");
  const objects = [...source.matchAll(OBJECT_START)];
  const pages = objects
    .filter(({ index }, at) => IS_PAGE.test(source.slice(index, objects[at + 1]?.index).split("stream", 1)[0] ?? ""))
    .map(([, number, generation]) => `${number} ${generation} R`);
  // Without its key, which the old trailer names, an encrypted file would read as noise.
  if (pages.length === 0 || source.includes("/Encrypt")) return sample;
  const tree = objects.reduce((highest, [, number]) => Math.max(highest, Number(number)), 0) + 100_000;
  const ending = `
${tree} 0 obj <</Type /Pages /Count ${pages.length} /Kids [${pages.join(" ")}]>> endobj
${tree + 1} 0 obj <</Type /Catalog /Pages ${tree} 0 R>> endobj
trailer <</Root ${tree + 1} 0 R /ID [<00> <00>]>>
`;
  return Buffer.concat([whole, Buffer.from(ending)]);
}

/**
 * Some producers name a CJK system font and give it no descriptor. Other readers cope, but pdf.js then takes it for a
 * Latin font and yields noise. This appends such fonts again with one, and has pdf.js index the file afresh.
 */
export function describeCjkFonts(file: Buffer): Buffer {
  const repaired: string[] = [];
  for (let at = file.indexOf("/CIDFontType"); at >= 0; at = file.indexOf("/CIDFontType", at)) {
    const start = file.lastIndexOf(" obj", at);
    const end = file.indexOf("endobj", at);
    if (start < 0 || end < 0) break;
    at = end;
    const object = file.toString("latin1", start, Math.min(end, start + 2 ** 20));
    const id = /\d+ \d+$/.exec(file.toString("latin1", Math.max(0, start - 16), start))?.[0];
    if (!id || object.includes("/FontDescriptor") || object.includes("stream")) continue;
    const described = object.replace(/\/Subtype\s*\/CIDFontType[02]\b/, "$& /FontDescriptor <</Flags 4>> ");
    if (described !== object) repaired.push(`\n${id}${described}endobj`);
  }
  if (repaired.length === 0) return file;
  return Buffer.concat([file, Buffer.from(`${repaired.join("")}\nstartxref\n0\n%%EOF\n`, "latin1")]);
}
