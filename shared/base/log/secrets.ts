import { type Config, settings } from "../config/config.ts";
import type { Setting } from "../config/setting.ts";

const HIDDEN = "[hidden]";
/** A shorter value, as in a test set-up, would be found inside ordinary words. */
const MIN_LENGTH = 8;

// None of these takes in a quote or a backslash, so a line of JSON stays valid.
const PATTERNS = [
  /(?<=:\/\/)[^\s/"\\]+(?=@)/g,
  /(?<=[?&][\w-]{0,30}(?:token|key|secret|signature|password|credential|sig|auth)=)[^\s&"\\]+/gi,
  /(?<=\b(?:Bearer|Basic) )[\w.~+/=-]{8,}/g,
  /\b(?:whsec_|larder_|sk-)[\w+/=-]{32,}/g,
];

/** Makes the function that takes secret settings, tokens, and the logins and keys in URLs out of a line of JSON. */
export function secretRemover(config: Config): (line: string) => string {
  const values = Object.entries(settings).flatMap(([section, members]) =>
    Object.entries<Setting<unknown>>(members).flatMap(([key, { secret }]) => {
      const value = (config[section as keyof Config] as Record<string, unknown>)[key];
      return secret && typeof value === "string" && value.length >= MIN_LENGTH
        ? [JSON.stringify(value).slice(1, -1)]
        : [];
    }),
  );
  return (line) => [...values, ...PATTERNS].reduce<string>((text, secret) => text.replaceAll(secret, HIDDEN), line);
}
