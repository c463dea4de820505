/** A URL as it may leave in an export. */
export function withoutCredentials(url: string | null): string | null {
  return url?.replace(/^(https?:\/\/)[^/?#]*@/i, "$1") ?? null;
}
