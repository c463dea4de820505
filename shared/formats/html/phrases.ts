/** Matches any of the patterns, anywhere and in any case. */
export function oneOf(...patterns: string[]): RegExp {
  return new RegExp(patterns.join("|"), "iu");
}

/** Matches a line that starts with one of the patterns, as whole words. */
export function startingWith(...patterns: string[]): RegExp {
  return new RegExp(`^\\P{L}{0,3}?(?:${patterns.join("|")})(?!\\p{L})`, "iu");
}

/** Matches a line that is one of the patterns and, apart from punctuation, nothing else. */
export function wholly(...patterns: string[]): RegExp {
  return new RegExp(`^[-– ]{0,2}(?:${patterns.join("|")})[-–\\s.:…!?]*$`, "iu");
}
