import { EML, MBOX, MHTML } from "./types.ts";

/** Some programs leave out the sender and the time. */
const MBOX_LINE = /^From (?:\S+ .*\d:\d\d.*)?\r?\n/;
const FIELD = /^([!-9;-~]+):/;
/** Fields that programs write, and that a memo which opens with "From:" and "To:" lacks. */
const TRANSPORT_FIELDS = ["received", "return-path", "delivered-to", "message-id", "mime-version", "dkim-signature"];

/** The type of a text that opens with the header of a mail. `hint` is what its name or declared type says. */
export function mailType(start: string, hint: string): string | undefined {
  const isMailbox = MBOX_LINE.test(start);
  const [header = ""] = start
    .replace(MBOX_LINE, "")
    .trimStart()
    .split(/\r?\n\r?\n|\r\r/, 1);
  if (!FIELD.test(header)) return undefined;
  const lines = header.split(/\r\n?|\n/);
  const names = new Set(lines.map((line) => FIELD.exec(line)?.[1]?.toLowerCase()));
  const count = (...wanted: string[]): number => wanted.filter((name) => names.has(name)).length;
  const transport = count(...TRANSPORT_FIELDS);
  if (/^content-type:\s*multipart\/related/im.test(header) && !isMailbox) {
    if (hint === MHTML || (hint !== EML && count("to", "cc", "received", "message-id") === 0)) return MHTML;
  }
  if (names.has("mime-version") && hint === MHTML) return MHTML;
  const visible = count("from", "to", "subject", "date");
  // The last line may be cut short, and a line of prose means that this is no header.
  const isWellFormed = lines.slice(0, -1).every((line) => FIELD.test(line) || /^\s/.test(line));
  const isMail =
    ((isMailbox || hint === EML || hint === MBOX) && visible + transport > 0) ||
    (isWellFormed && transport > 0 && visible + transport > 1) ||
    (isWellFormed && hint === "" && visible > 2 && /^from:.*@/im.test(header));
  if (!isMail) return undefined;
  return isMailbox ? MBOX : EML;
}
