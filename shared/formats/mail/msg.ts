import { decompressRTF } from "@kenjiuno/decompressrtf";
import msgreader, { type FieldsData } from "@kenjiuno/msgreader";
import { decodeText } from "../../base/text/decode.ts";
import type { Rendered } from "../html/inline-text.ts";
import { renderMarkup, renderPlain } from "../office/markup.ts";
import { typedDate } from "../prose/properties.ts";
import { ENCRYPTED_BODY, type Message, person } from "./message.ts";

const MsgReader = msgreader.default;
const UTF8 = 65001;

/** A mail as Outlook saves it. */
export async function parseMsg(bytes: Buffer): Promise<Message> {
  const { reader, fields } = open(bytes);
  const recipients = (type: string): string[] =>
    (fields.recipients ?? [])
      .filter(({ recipType = "to" }) => recipType === type)
      .map(({ name, smtpAddress, email }) => person(name, address(smtpAddress, email)));
  const message: Message = {
    subject: fields.subject,
    from: person(fields.senderName, address(fields.senderSmtpAddress, fields.senderEmail)) || undefined,
    to: recipients("to"),
    cc: recipients("cc"),
    date: typedDate(fields.clientSubmitTime ?? fields.messageDeliveryTime ?? fields.creationTime),
    id: fields.messageId,
    body: await bodyOf(fields),
    files: [],
    skipped: /^IPM\.Note\.SMIME$/i.test(fields.messageClass ?? "") ? [ENCRYPTED_BODY] : [],
  };
  for (const attachment of fields.attachments ?? []) {
    const name = attachment.fileName ?? attachment.fileNameShort ?? attachment.name ?? "attachment";
    try {
      const { fileName, content } = reader.getAttachment(attachment);
      message.files.push({ filename: fileName ?? name, bytes: content, declaredType: attachment.attachMimeTag });
    } catch {
      message.skipped.push(`The attachment ${name} is a link or an embedded object, and was not read.`);
    }
  }
  return message;
}

/** An older mail has its strings in a code page, which is itself one of its fields. */
function open(bytes: Buffer, ansiEncoding?: string): { reader: InstanceType<typeof MsgReader>; fields: FieldsData } {
  const reader = new MsgReader(new DataView(bytes.buffer, bytes.byteOffset, bytes.length));
  reader.parserConfig = { ansiEncoding: ansiEncoding ?? "cp1252" };
  const fields = reader.getFileData();
  if (fields.error) throw new Error(fields.error);
  const page = fields.messageCodepage ?? fields.internetCodepage ?? 1252;
  const isKnown = page === UTF8 || (page >= 874 && page <= 1258);
  return ansiEncoding || page === 1252 || !isKnown
    ? { reader, fields }
    : open(bytes, page === UTF8 ? "utf8" : `cp${page}`);
}

/** Inside one organisation, a sender's "address" is a path in its directory. */
function address(...candidates: (string | undefined)[]): string | undefined {
  return candidates.find((each) => each?.includes("@"));
}

async function bodyOf({ bodyHtml, html, body, compressedRtf }: FieldsData): Promise<Rendered> {
  const shown = renderMarkup(bodyHtml ?? (html ? decodeText(html, { kind: "html" }).text : ""));
  if (shown.text) return shown;
  if (body?.trim() || !compressedRtf) return renderPlain(body ?? "");
  const { renderRtf } = await import("../office/legacy/rtf.ts");
  return renderRtf(Buffer.from(decompressRTF([...compressedRtf])));
}
