import type { InnerFile } from "../document.ts";
import type { Rendered } from "../html/inline-text.ts";

/** One mail, from whichever kind of file. People are written as `Name <address>`. */
export interface Message {
  subject: string | undefined;
  from: string | undefined;
  to: string[];
  cc: string[];
  /** ISO 8601 UTC. */
  date: string | undefined;
  id: string | undefined;
  body: Rendered;
  files: InnerFile[];
  skipped: string[];
}

export const ENCRYPTED_BODY = "The mail's content is encrypted. Add a decrypted copy.";

export function person(name: string | undefined, address: string | undefined): string {
  return name && address && name !== address ? `${name} <${address}>` : name || address || "";
}
