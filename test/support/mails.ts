import CFB from "cfb";

type Files = Record<string, string | Buffer>;

export function eml(subject: string, body: string, files: Files = {}) {
  const boundary = `part-${Buffer.from(subject).toString("hex")}`;
  const attached = Object.entries(files).map(([name, content]) => [
    `--${boundary}`,
    "Content-Type: application/octet-stream",
    `Content-Disposition: attachment; filename="${name}"`,
    "Content-Transfer-Encoding: base64",
    "",
    Buffer.from(content).toString("base64").replace(/.{76}/g, "$&\r\n"),
  ]);
  return [
    "From: =?utf-8?q?Zo=C3=AB_Quince?= <zoe@example.com>",
    "To: pantry@example.com",
    `Subject: ${subject}`,
    "Date: Fri, 1 Mar 2024 12:00:00 +0100",
    "MIME-Version: 1.0",
    `Content-Type: multipart/mixed; boundary="${boundary}"`,
    "",
    `--${boundary}`,
    "Content-Type: text/plain; charset=utf-8",
    "",
    body,
    ...attached.flat(),
    `--${boundary}--`,
    "",
  ].join("\r\n");
}

/** As Outlook saves a mail: a stream for each property, named by its number and type. */
export function msg(subject: string, body: string, files: Files = {}) {
  const file = CFB.utils.cfb_new();
  const add = (path: string, content: Buffer) => CFB.utils.cfb_add(file, path, content);
  const wide = (text: string) => Buffer.from(text, "utf16le");
  add("__substg1.0_0037001F", wide(subject));
  add("__substg1.0_1000001F", wide(body));
  add("__substg1.0_0C1A001F", wide("Zoë Quince"));
  for (const [index, [name, content]] of Object.entries(files).entries()) {
    add(`__attach_version1.0_#0000000${index}/__substg1.0_3707001F`, wide(name));
    add(`__attach_version1.0_#0000000${index}/__substg1.0_37010102`, Buffer.from(content));
  }
  return Buffer.from(CFB.write(file, { type: "buffer" }));
}
