import { mailType } from "./mail-type.ts";
import { EML, essenceOf, MBOX, MHTML, NOTEBOOK, SRT, VTT } from "./types.ts";

const BY_EXTENSION = new Map(
  Object.entries({
    html: "text/html",
    htm: "text/html",
    xhtml: "text/html",
    txt: "text/plain",
    md: "text/markdown",
    markdown: "text/markdown",
    csv: "text/csv",
    tsv: "text/tab-separated-values",
    json: "application/json",
    jsonl: "application/x-ndjson",
    ndjson: "application/x-ndjson",
    xml: "application/xml",
    nxml: "application/xml",
    eml: EML,
    mbox: MBOX,
    mht: MHTML,
    mhtml: MHTML,
    ipynb: NOTEBOOK,
  }),
);

const BY_DECLARED = new Map([
  ...[...BY_EXTENSION.values()].map((mime) => [mime, mime] as const),
  ["application/xhtml+xml", "text/html"],
  ["text/x-markdown", "text/markdown"],
  ["application/csv", "text/csv"],
  ["text/xml", "application/xml"],
  ["application/x-mimearchive", MHTML],
]);

/** White space, comments and processing instructions, which may precede the root element. */
const PROLOGUE = /^(?:\s|<!--[\s\S]*?-->|<\?[\s\S]*?>)*/;
const HTML_ROOT = /^<(?:!doctype\s+html|html|head|body)[\s>]/i;
const HTML_FRAGMENT = /^<(?:script|iframe|h[1-6]|div|font|table|a|style|title|b|br|p|meta|link|article|main)[\s>/]/i;
const JSON_START = /^(?:\{\s*(?:"|\}\s*$)|\[\s*(?:[{["]|\]\s*$|(?:-?[\d.]+|true|false|null)\s*(?:,|\]\s*$)))/;
const NOTEBOOK_START = /^\{\s*"cells"\s*:\s*\[[\s\S]*"cell_type"|^\{\s*"nbformat"\s*:\s*\d/;
const SRT_START = /^\d+\s*[\r\n]\s*\d+:\d\d:\d\d[,.]\d+ *--> *\d/;

/** What the declared type and the name say. Servers call any text "text/plain", so there the name goes first. */
export function hintedTextType(declaredType: string | null | undefined, name: string | null | undefined): string {
  const essence = essenceOf(declaredType ?? "");
  const declared = BY_DECLARED.get(essence) ?? (essence.endsWith("+json") ? "application/json" : undefined);
  const isUrl = /^https?:\/\//i.test(name ?? "");
  const path = isUrl ? name?.split(/[?#]/, 1)[0] : name;
  const named = BY_EXTENSION.get(/\.(\w+)$/.exec(path ?? "")?.[1]?.toLowerCase() ?? "");
  // A download script that sets no type sends "text/html".
  const isVague = declared === "text/plain" || (declared === "text/html" && !isUrl);
  return (isVague ? (named ?? declared) : (declared ?? named)) ?? "";
}

/** The type of a text that starts with `start`. The hint settles only what the characters leave open. */
export function textType(start: string, hint: string): string {
  const body = start.replace(PROLOGUE, "");
  if (HTML_ROOT.test(body)) return "text/html";
  if (body.startsWith("{\\rtf")) return "application/rtf";
  if (body.startsWith("%!PS")) return "application/postscript";
  if (/^WEBVTT(?:\s|$)/.test(body)) return VTT;
  if (SRT_START.test(body)) return SRT;
  const mail = mailType(start, hint);
  if (mail) return mail;
  if (NOTEBOOK_START.test(body) || (hint === NOTEBOOK && body.startsWith("{"))) return NOTEBOOK;
  // A README often opens with a tag or a link, and a CSV cell may hold anything.
  if (hint.startsWith("text/") && hint !== "text/html" && hint !== "text/plain") return hint;
  if (/^<(?:!doctype\s+svg|svg)[\s>]/i.test(body)) return "image/svg+xml";
  if (/^<(?:rss|feed|rdf:RDF|urlset|sitemapindex|opml)[\s>]/.test(body)) return "application/xml";
  if (/^<!DOCTYPE\s+article\s+PUBLIC\s+"-\/\/NLM/.test(body)) return "application/xml";
  if (JSON_START.test(body)) return hint === "application/x-ndjson" ? hint : "application/json";
  if (hint === "text/html" && /<[a-z!]/i.test(start)) return hint;
  if (/^\s*<\?xml\s/.test(start) || (hint === "application/xml" && body.startsWith("<"))) return "application/xml";
  if (hint !== "text/plain" && HTML_FRAGMENT.test(body)) return "text/html";
  return hint === "application/json" || hint === "application/x-ndjson" ? hint : "text/plain";
}
