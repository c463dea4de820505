import { create } from "content-disposition";
import { extensionOf } from "../../shared/base/mime/types.ts";

const MAX_TITLE_CHARACTERS = 120;

/** RFC 6266. The name survives whole in `filename*`; `filename` is a plain stand-in for old clients. */
export function contentDisposition(type: "inline" | "attachment", filename: string | undefined): string {
  // Only the last part of a path is a filename.
  const name = filename
    ?.split(/[/\\]/)
    .at(-1)
    ?.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]+/gu, " ")
    .trim();
  if (!name || /^\.+$/.test(name)) return type;
  const header = create(name, { type, fallback: name.replace(/[^\x20-\x7e]|["%]/gu, "_") });
  // The library leaves a simple name bare, which the RFC allows, but many scripts look for the quotes.
  return header.replace(/^(\w+; filename=)([^";]+)/, '$1"$2"');
}

/** The name that it was uploaded under, else its title plus the type's extension. */
export function downloadName(
  item: { id: string; original_filename: string | null; fields: Record<string, unknown> },
  mime: string,
): string {
  if (item.original_filename) return item.original_filename;
  const title = typeof item.fields.title === "string" ? item.fields.title.replace(/[/\\]/g, "-").trim() : "";
  return `${[...title].slice(0, MAX_TITLE_CHARACTERS).join("") || item.id}.${extensionOf(mime)}`;
}
