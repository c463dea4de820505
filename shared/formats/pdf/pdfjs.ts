// The build of pdf.js for Node replaces Array.prototype.push with a far slower copy, to mend a case that never
// arises here (pushing nothing to a frozen array). Both halves are loaded now, so that the original can be put back.
const { push } = Array.prototype;
const pdfjs = await import("pdfjs-dist/legacy/build/pdf.mjs");
const WORKER = "pdfjs-dist/legacy/build/pdf.worker.mjs";
await import(WORKER);
Array.prototype.push = push;

export const { AnnotationMode, getDocument, OPS, PDFDateString } = pdfjs;
export type { PDFDocumentProxy, PDFPageProxy } from "pdfjs-dist/legacy/build/pdf.mjs";
