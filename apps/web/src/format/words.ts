/** "published_at" and "store-raw" become "Published at" and "Store raw". */
export function humanize(name: string): string {
  const words = name.replace(/[_.-]/g, " ").replace(/\burl\b/, "URL");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** Any value of a field, as text. */
export function formatValue(value: unknown): string {
  if (value === null || value === undefined) return "";
  if (Array.isArray(value)) return value.map(formatValue).join(", ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** Undefined for anything but http and https, such as a `javascript:` link from a feed. */
export function webUrl(text: string | null | undefined): URL | undefined {
  const url = text && URL.canParse(text) ? new URL(text) : undefined;
  return url?.protocol === "http:" || url?.protocol === "https:" ? url : undefined;
}

export function hostOf(text: string): string {
  return webUrl(text)?.host.replace(/^www\./, "") ?? text;
}

/** The end of an id, since ids made together begin alike. */
export function shortId(id: string): string {
  return id.slice(-8);
}

export function linesOf(text: string): string[] {
  return text.split("\n").flatMap((line) => line.trim() || []);
}
