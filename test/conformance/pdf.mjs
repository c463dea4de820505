import { parseSet } from "../support/parse-set.mjs";

function judge({ outcome, pages }, document, error) {
  if (outcome === "encrypted") return error?.code === "ENCRYPTED" ? [] : ["it was not refused as ENCRYPTED"];
  if (error) return [error.message];
  const recognised = document.metadata.ocr_pages?.length ?? 0;
  return [
    document.pages.length !== pages && `${document.pages.length} pages were read, not ${pages}`,
    outcome === "image_only" && recognised !== pages && `${recognised} of ${pages} pages got OCR`,
    outcome === "text" && document.completeness !== "complete" && document.skipped.join(" "),
    !document.text && document.completeness === "complete" && "it is empty, yet called complete",
  ].filter(Boolean);
}

export default (folder) => parseSet(folder, judge);
