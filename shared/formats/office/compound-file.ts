import { encrypted, type Findings, type Input } from "../input.ts";

/** The container of Office before 2007, which is also what a newer Office file becomes once it has a password. */
export async function readCompoundFile(input: Input): Promise<Findings> {
  if ((await input.bytes()).includes(Buffer.from("EncryptedPackage", "utf16le"))) throw encrypted();
  const skipped = ["Larder has no reader for the old Office formats. Save the file as DOCX, XLSX or PPTX."];
  return { completeness: "metadata_only", skipped };
}
