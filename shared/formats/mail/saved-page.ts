import PostalMime from "postal-mime";
import { LarderError } from "../../base/errors/larder-error.ts";
import { decodeText } from "../../base/text/decode.ts";
import type { Extraction } from "../document.ts";
import { extractHtml } from "../html/extract-html.ts";
import type { Findings, Input } from "../input.ts";
import { asSent, boundaryOf, isCutShort } from "./eml.ts";

/** A frame with less text than this is an advertisement or a button, unless the page itself has no more. */
const MIN_FRAME_LENGTH = 200;

interface SavedHtml {
  html: string;
  url: string | undefined;
}

/** MHTML, read as the page that it holds, followed by that page's frames. */
export async function readSavedPage(input: Input): Promise<Findings> {
  const bytes = asSent(await input.bytes());
  const [main, ...frames] = await pagesIn(bytes);
  if (!main) throw new Error("it holds no web page");
  const page = extractHtml(main.html, { url: main.url ?? input.url, ...input.selectors });
  const least = page.text.length < MIN_FRAME_LENGTH ? 1 : MIN_FRAME_LENGTH;
  const parts = [page, ...frames.flatMap(readFrame).filter((frame) => frame.text.length >= least)];
  const text = parts.flatMap((part) => part.text || []).join("\n\n");
  const isCut = isCutShort(bytes) && !input.truncated;
  const skipped = [
    ...(text && !page.text ? [] : page.skipped),
    ...(isCut ? ["The file ends before its last part does."] : []),
  ];
  return {
    ...page,
    text,
    markdown: parts.flatMap((part) => part.markdown || []).join("\n\n"),
    metadata: { ...page.metadata, saved_from: main.url },
    skipped,
  };
}

function readFrame({ html, url }: SavedHtml): Extraction[] {
  try {
    return [extractHtml(html, { url })];
  } catch (error) {
    // A consent dialogue, or an error, often has a frame to itself.
    if (error instanceof LarderError && ["ACCESS_WALL", "PAGE_GONE"].includes(error.code)) return [];
    throw error;
  }
}

/** The parts are taken one by one, because a mail parser would run all the HTML together, and decode it as UTF-8. */
async function pagesIn(bytes: Buffer): Promise<SavedHtml[]> {
  const boundary = boundaryOf(bytes);
  const source = bytes.toString("latin1");
  const pages: SavedHtml[] = [];
  for (const part of boundary ? source.split(`\n${boundary}`).slice(1) : [source]) {
    const [header = ""] = part.split(/\r?\n\r?\n/, 1);
    if (/^content-type:\s*multipart\//im.test(header) && boundary) {
      pages.push(...(await pagesIn(Buffer.from(part.trimStart(), "latin1"))));
    }
    if (!/^content-type:\s*(?:text\/html|application\/xhtml)/im.test(header)) continue;
    const asFile = `Content-Disposition: attachment\n${header.trim().replace(/^content-disposition:/gim, "X-Was:")}`;
    const { attachments, headers } = await PostalMime.parse(Buffer.from(asFile + part.slice(header.length), "latin1"));
    const field = (name: string): string | undefined => headers.find(({ key }) => key === name)?.value;
    const content = attachments[0]?.content ?? "";
    const body = typeof content === "string" ? Buffer.from(content) : new Uint8Array(content);
    const { text } = decodeText(body, { contentType: field("content-type"), kind: "html" });
    pages.push({
      html: text,
      url: /^https?:/i.test(field("content-location") ?? "") ? field("content-location") : undefined,
    });
  }
  return pages;
}
