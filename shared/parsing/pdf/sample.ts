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
