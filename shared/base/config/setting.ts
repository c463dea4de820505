/** One environment variable. `parse` throws an error that says what was expected. */
export interface Setting<T> {
  name: string;
  about: string;
  fallback: string | undefined;
  /** Its value is never repeated in a message. */
  secret?: boolean;
  read(text: string | undefined): T;
}

export function setting<T>(name: string, parse: (text: string) => T, fallback: string, about: string): Setting<T> {
  return { name, about, fallback, read: (text) => parse(text ?? fallback) };
}

export function optional<T>(name: string, parse: (text: string) => T, about: string): Setting<T | undefined> {
  return { name, about, fallback: undefined, read: (text) => (text === undefined ? undefined : parse(text)) };
}

export function secret<T>(of: Setting<T>): Setting<T> {
  return { ...of, secret: true };
}

export function text(value: string): string {
  return value;
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (value) => {
    if (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max) return Number(value);
    throw new Error(`expected a whole number from ${min}${max === Number.MAX_SAFE_INTEGER ? " up" : ` to ${max}`}`);
  };
}

export function flag(value: string): boolean {
  if (/^(1|true|yes|on)$/i.test(value)) return true;
  if (/^(0|false|no|off)$/i.test(value)) return false;
  throw new Error("expected true or false");
}

export function oneOf<const T extends string>(...choices: T[]): (text: string) => T {
  return (value) => {
    const choice = choices.find((each) => each === value.toLowerCase());
    if (choice === undefined) throw new Error(`expected one of ${choices.join(", ")}`);
    return choice;
  };
}

export function listOf<T>(parse: (text: string) => T): (text: string) => T[] {
  return (value) =>
    value
      .split(/[,\s]+/)
      .filter(Boolean)
      .map((each) => parse(each));
}

export function positive(parse: (text: string) => number): (text: string) => number {
  return (value) => {
    const amount = parse(value);
    if (amount <= 0) throw new Error("expected more than zero");
    return amount;
  };
}

export function urlWith(...schemes: string[]): (text: string) => string {
  return (value) => {
    if (schemes.some((scheme) => value.toLowerCase().startsWith(`${scheme}://`))) {
      // A Postgres URL for a socket has credentials but no host, which the URL parser refuses.
      if (URL.canParse(value.replace("@/", "@localhost/"))) return value;
    }
    throw new Error(`expected a URL that starts with ${schemes[0]}://`);
  };
}
