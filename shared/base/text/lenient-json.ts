/** JSON.parse, after mending what editing by hand and naive templates leave: comments, final commas, raw line ends. */
export function parseLenientJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return JSON.parse(mend(mend(text)));
  }
}

/** Strings are matched too, so that what only looks like a comment or a comma inside one is left alone. */
function mend(text: string): string {
  return text.replace(/"[^"\\]*(?:\\[\s\S][^"\\]*)*"?|\/\/.*|,(?=\s*[\]}])/g, (found) =>
    found.startsWith('"') ? found.replace(/\p{Cc}/gu, " ") : "",
  );
}

/** Whether the first thing after any comment lines is one of the `openers`. */
export function startsLikeJson(text: string, openers: RegExp): boolean {
  return openers.test(
    text
      .slice(0, 4096)
      .replace(/^\s*\/\/.*/gm, "")
      .trimStart(),
  );
}
