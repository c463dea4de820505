import { MBOX, MSG } from "../../base/mime/types.ts";
import type { InnerFile } from "../document.ts";
import type { Rendered } from "../html/inline-text.ts";
import { type Findings, type Input, isMachineFault } from "../input.ts";
import { escapeHtml, renderMarkup, wrap } from "../office/markup.ts";
import { summarise } from "../prose/summary.ts";
import { asSent, parseEml } from "./eml.ts";
import type { Message } from "./message.ts";

/** "From" at the start of a body's line is escaped by most programs, but not by all, so a header must follow. */
const NEXT_MESSAGE = /(?:^|\n)From (?:\S+ [^\n]*\d:\d\d[^\n]*|\r?)\n(?=[!-9;-~]+:)/;

/** A mail, or a mailbox as its mails one after another. */
export async function readMail(input: Input): Promise<Findings> {
  const { messages, skipped } = await messagesOf(input);
  const parts = messages.flatMap((message) => [headerOf(message), message.body]);
  const content = {
    text: parts.flatMap((part) => part.text || []).join("\n\n"),
    markdown: parts.flatMap((part) => part.markdown || []).join("\n\n"),
    files: filesOf(messages),
    skipped: [...skipped, ...new Set(messages.flatMap((message) => message.skipped))],
  };
  const [first] = messages;
  if (!first || messages.length > 1) {
    const subjects = [...new Set(messages.flatMap((message) => message.subject ?? []))].slice(0, 5);
    const summary = `A mailbox of ${messages.length} mails: ${subjects.join("; ")}`;
    return { ...content, summary, metadata: { message_count: messages.length } };
  }
  const { subject, from, to, cc, date, id, body } = first;
  return {
    ...content,
    title: subject,
    author: from?.replace(/ <[^<]*>$/, ""),
    published_at: date,
    summary: summarise(body.text, subject ?? null, []) ?? body.text.slice(0, 300),
    metadata: { from, to: to.slice(0, 100), cc: cc.slice(0, 100), message_id: id },
  };
}

export async function filesOfMail(input: Input): Promise<InnerFile[]> {
  return filesOf((await messagesOf(input)).messages);
}

function filesOf(messages: Message[]): InnerFile[] {
  return messages.flatMap((message) => message.files);
}

async function messagesOf(input: Input): Promise<{ messages: Message[]; skipped: string[] }> {
  const bytes = await input.bytes();
  if (input.mime === MSG) return { messages: [await (await import("./msg.ts")).parseMsg(bytes)], skipped: [] };
  if (input.mime !== MBOX) return { messages: [await parseEml(bytes)], skipped: [] };
  const sources = asSent(bytes).toString("latin1").split(NEXT_MESSAGE).filter(Boolean);
  const messages: Message[] = [];
  const skipped: string[] = [];
  for (const [index, source] of sources.entries()) {
    if (input.isLate()) {
      skipped.push(
        `Only the first ${index} of ${sources.length} mails were read. Raise LARDER_PARSE_TIMEOUT for the rest.`,
      );
      break;
    }
    try {
      messages.push(await parseEml(Buffer.from(source.replace(/^>(>*From )/gm, "$1"), "latin1")));
    } catch (error) {
      if (isMachineFault(error)) throw error;
      if (skipped.length < 20) skipped.push(`Mail ${index + 1} is damaged, and was not read.`);
    }
  }
  return { messages, skipped };
}

function headerOf({ subject, from, to, cc, date, files }: Message): Rendered {
  const fields = {
    From: from,
    To: to.join(", "),
    Cc: cc.join(", "),
    Date: date?.replace(/T(.{5}).*/, " $1 UTC"),
    Attachments: files.map((file) => file.filename).join(", "),
  };
  const lines = Object.entries(fields).flatMap(([name, value]) => (value ? `${name}: ${escapeHtml(value)}` : []));
  return renderMarkup(wrap("h1", escapeHtml(subject ?? "")) + wrap("p", lines.join("<br>")));
}
