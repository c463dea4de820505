import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { eml, msg } from "../support/mails.ts";
import { useParsers } from "../support/parsing.ts";
import { portfolio } from "../support/pdfs.ts";

const { parse, parsers, request } = useParsers({ LARDER_MAX_EXPANSION: "100KB" });
const unpacked = async (file: string | Buffer) =>
  (await parsers.unpack(await request(file))).map(({ filename, bytes }) => [
    filename,
    Buffer.from(bytes).toString().slice(0, 5),
  ]);

describe("a mail", () => {
  const mail = eml("Quinces", "Süße quinces are ready.", { "../../list.txt": "Sugar" });

  test.each([
    ["as it was sent", mail],
    ["with a byte-order mark and Unix line ends", `\ufeff${mail.replaceAll("\r\n", "\n")}`],
    ["in UTF-16", Buffer.from(`\ufeff${mail}`, "utf16le")],
  ])("gives its subject, sender, date and body, %s", async (_, file) => {
    expect(await parse(file)).toMatchObject({
      title: "Quinces",
      author: "Zoë Quince",
      published_at: "2024-03-01T11:00:00.000Z",
      text: "Quinces\n\nFrom: Zoë Quince <zoe@example.com>\nTo: pantry@example.com\nDate: 2024-03-01 11:00 UTC\nAttachments: ../../list.txt\n\nSüße quinces are ready.",
      completeness: "complete",
      metadata: { attachments: [{ filename: "list.txt", size: 5 }] },
    });
  });

  test("that an earlier version took for plain text is read as a mail, and a memo is not", async () => {
    expect(await parse(mail, { mime: "text/plain" })).toMatchObject({ title: "Quinces" });
    expect((await request("From: the cook\nTo: everyone\nSubject: jam\n\nHands off.")).mime).toBe("text/plain");
  });

  test("from Outlook is read, with its files", async () => {
    const file = msg("Quinces", "They are ready.", { "list.txt": "Sugar" });
    expect(await parse(file)).toMatchObject({
      title: "Quinces",
      author: "Zoë Quince",
      text: expect.stringMatching(/They are ready.$/),
    });
    expect(await unpacked(file)).toEqual([["list.txt", "Sugar"]]);
  });

  test.each(["From zoe@example.com Fri Mar  1 12:00:00 2024\n", "From \r\n"])(
    "in a mailbox is followed by the next, after %j",
    async (line) => {
      const { text, metadata } = await parse(`${line}${eml("One", ">From the tree")}\n${line}${mail}`);
      expect(text).toMatch(/^One\n[\s\S]*\n\nFrom the tree\n\nQuinces\n[\s\S]*are ready\.$/);
      expect(metadata).toMatchObject({ message_count: 2, attachments: [{ filename: "list.txt" }] });
    },
  );

  test.each([
    ["encrypted", eml("Secret", "-----BEGIN PGP MESSAGE-----\nhQEMA")],
    ["ends before", mail.slice(0, -30)],
    ["100 files", eml("Many", "", Object.fromEntries(Array.from({ length: 101 }, (_, n) => [`${n}.txt`, "x"])))],
    ["LARDER_MAX_EXPANSION", eml("Large", "", { "large.txt": "x".repeat(200_000) })],
    ["3 levels", [1, 2, 3].reduce((inner, level) => eml(`Level ${level}`, "", { "inner.eml": inner }), mail)],
  ])("is partial, because of: %s", async (reason, file) => {
    expect(await parse(file)).toMatchObject({ completeness: "partial", skipped: [expect.stringContaining(reason)] });
  });

  test("gives up the files of a portfolio inside it too", async () => {
    expect(await unpacked(eml("Deeds", "", { "deeds.pdf": portfolio({ "map.txt": "North" }) }))).toEqual([
      ["deeds.pdf", "%PDF-"],
      ["map.txt", "North"],
    ]);
  });
});

test("a saved page is read as that page, in its own encoding, with its frames", async () => {
  const story = "Crème brûlée is served on every afternoon of the week, and has been for forty years. ".repeat(3);
  const part = (html: string) =>
    `--b\r\nContent-Type: text/html\r\nContent-Location: https://example.com/\r\n\r\n${html}\r\n`;
  const page = `<meta charset="windows-1252"><title>Café</title><nav><a href="/">Home</a></nav><article><p>${story}</p></article>`;
  const frame = `<p>${"The menu changes with the seasons, and so do the prices of the puddings. ".repeat(4)}</p>`;
  const file = `MIME-Version: 1.0\r\nContent-Type: multipart/related; boundary="b"\r\n\r\n${part(page)}${part(frame)}--b--`;
  const { title, text } = await parse(Buffer.from(file, "latin1"));
  expect(title).toBe("Café");
  expect(text).toMatch(/^Crème brûlée.*years\.\n\nThe menu.*puddings\.$/);
});

test("a notebook is read without its pictures' data", async () => {
  const picture = { data: { "image/png": "iVBORw0KGgo=", "text/plain": ["<Figure>"] } };
  const cells = [
    { cell_type: "markdown", source: ["# Rainfall\n", "![plot](data:image/png;base64,iVBORw0KGgo=)"] },
    { cell_type: "code", source: "print(rain)", outputs: [{ text: ["12\n"] }, picture] },
  ];
  expect(await parse(JSON.stringify({ cells, metadata: { language_info: { name: "python" } } }))).toMatchObject({
    title: "Rainfall",
    markdown: "# Rainfall\n\n```python\nprint(rain)\n```\n\n```\n12\n```",
  });
});

test.each([
  "1\r\n00:00:01,000 --> 00:00:03,000\r\nThe jam set\r\n\r\n2\r\n00:00:03,000 --> 00:00:05,000\r\nat <i>105</i> degrees.\r\n",
  "WEBVTT\n\nNOTE by hand\n\nintro\n00:01.000 --> 00:03.000 align:start\nThe jam set\n\n00:03.000 --> 00:05.000\nThe jam set\nat <c.loud>105</c> degrees.",
])("subtitles are running text", async (file) => {
  expect((await parse(file)).text).toBe("The jam set at 105 degrees.");
});

test("subtitles keep words that are said again", async () => {
  const cues = [
    "00:01.000 --> 00:02.000\n<v Ann>Aye.",
    "00:02.000 --> 00:03.000\n<v Bob>Aye.",
    "01:00.000 --> 01:02.000\n<v Bob>Aye.",
    "01:02.000 --> 01:04.000\n- No.\n- No.",
  ];
  expect((await parse(["WEBVTT", ...cues].join("\n\n"))).text).toBe("Ann: Aye.\n\nBob: Aye.\n\nAye. - No. - No.");
});

test("a JATS article keeps its subtitle, its authors' notes, its funding and the lines of a verse", async () => {
  const front = `<front><article-meta><title-group><article-title>Pectin</article-title><subtitle>A trial</subtitle></title-group>
    <author-notes><corresp>Write to Zoë.</corresp><fn><p>The author sells jam.</p></fn></author-notes>
    <funding-group><funding-statement>Paid for by growers.</funding-statement></funding-group></article-meta></front>`;
  const body = "<body><verse-group><verse-line>Boil</verse-line><verse-line>Stir</verse-line></verse-group></body>";
  const { text } = await parse(`<?xml version="1.0"?><article>${front}${body}</article>`);
  expect(text.split(/\n+/)).toEqual([
    "Pectin",
    "A trial",
    "Boil",
    "Stir",
    "Write to Zoë.",
    "The author sells jam.",
    "Paid for by growers.",
  ]);
});

test("a JATS article keeps its sections, tables and exponents", async () => {
  const front = `<front><article-meta><title-group><article-title>On <italic>pectin</italic></article-title></title-group>
    <contrib-group><contrib><name><surname>Quince</surname><given-names>Zoë</given-names></name></contrib></contrib-group>
    <pub-date><day>1</day><month>3</month><year>2024</year></pub-date><abstract><p>It sets.</p></abstract></article-meta></front>`;
  const table = "<table><tr><th>Fruit</th><th>Cells</th></tr><tr><td>Plum</td><td>10<sup>6</sup></td></tr></table>";
  const half = "<mml:math><mml:mfrac><mml:mn>1</mml:mn><mml:mn>2</mml:mn></mml:mfrac></mml:math>";
  const body = `<body><sec><label>1.</label><title>Method</title><p>Add ${half}.</p><table-wrap>${table}</table-wrap></sec></body>`;
  expect(await parse(`<?xml version="1.0"?><article>${front}${body}</article>`)).toMatchObject({
    title: "On pectin",
    author: "Zoë Quince",
    published_at: "2024-03-01T00:00:00.000Z",
    markdown: expect.stringMatching(
      /## Abstract\n\nIt sets\.\n\n## 1\\?\. Method\n\nAdd 1\/2\.\n\n\| Fruit \| Cells \|\n.*\n\| Plum \| 10\^6 \|$/,
    ),
  });
});

test.each([
  ["utf-32le", true],
  ["utf-32be", true],
  ["utf-32le", false],
] as const)("text in %s is text (mark: %s)", async (encoding, addBOM) => {
  expect((await parse(iconv.encode("Crème 🍐 jam", encoding, { addBOM }))).text).toBe("Crème 🍐 jam");
});
