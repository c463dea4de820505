import type { InnerFile } from "../document.ts";
import type { Input } from "../input.ts";
import { withPdf } from "./open-pdf.ts";
import type { PDFDocumentProxy } from "./pdfjs.ts";

interface Embedded {
  filename: string;
  content: Uint8Array | null;
}

/** The files of a portfolio, and those attached to an ordinary PDF or pinned to one of its pages. */
export async function embeddedFiles(pdf: PDFDocumentProxy, bytes: Buffer | undefined): Promise<InnerFile[]> {
  const files: Embedded[] = Object.values((await pdf.getAttachments()) ?? {});
  // An embedded file is a stream, so its header is never compressed. That spares most PDFs a look at every page.
  const streams = bytes?.includes("/EmbeddedFile") ? bytes.toString("latin1").match(/\/EmbeddedFile\b/g) : undefined;
  for (let number = 1; number <= pdf.numPages && files.length < (streams?.length ?? 0); number++) {
    // A damaged page is reported where its text is read, and must not cost the other pages' files.
    const annotations: { file?: Embedded }[] = await pdf
      .getPage(number)
      .then((page) => page.getAnnotations())
      .catch(() => []);
    const pinned = annotations.flatMap(({ file }) => file ?? []);
    files.push(...pinned.filter((file) => !files.some((known) => isSameFile(known, file))));
  }
  return files.flatMap(({ filename, content }) => (content ? { filename, bytes: content } : []));
}

function isSameFile(a: Embedded, b: Embedded): boolean {
  return a.filename === b.filename && a.content?.length === b.content?.length;
}

export function filesOfPdf(input: Input): Promise<InnerFile[]> {
  return withPdf(input, embeddedFiles);
}
