/** A URL as it may be shown. A name with no password is a token, and is hidden too. */
export function withoutPassword(url: string): string {
  return url.replace(/^(\s*https?:\/\/)(?:([^/?#:]*:)[^/?#]+|[^/?#]+)@/i, "$1$2***@");
}

/** `url` with the login of `source`, if they share an origin and it has none of its own. */
export function withLoginOf(source: string, url: string): string {
  const [from, to] = [new URL(source), new URL(url)];
  if (from.origin !== to.origin || loginOf(url) !== "") return url;
  return Object.assign(to, { username: from.username, password: from.password }).href;
}

/** The reverse of `withLoginOf`: `url` without its login, if `source` can give that back. */
export function withoutLoginOf(source: string, url: string): string {
  const bare = Object.assign(new URL(url), { username: "", password: "" }).href;
  return withLoginOf(source, bare) === url ? bare : url;
}

/** Its `name:password`, or nothing. */
export function loginOf(url: string): string {
  const { username, password } = new URL(url);
  return username || password ? `${username}:${password}` : "";
}
