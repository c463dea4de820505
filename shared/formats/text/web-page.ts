import { extractHtml } from "../html/extract-html.ts";
import type { Findings, Input } from "../input.ts";
import { decoded } from "./decoded.ts";

export async function readWebPage(input: Input): Promise<Findings> {
  return extractHtml(await decoded(input, "html"), { url: input.url, ...input.selectors });
}
