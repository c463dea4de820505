import { describe, expect, it } from "vitest";
import { readUrlList } from "../../shared/formats/lists/read-list.ts";

const A = "https://example.com/a,b?x=1&y=2";
const B = "https://example.org/b";
const read = (text: string | Buffer, name?: string) => readUrlList(Buffer.from(text), name);
const urls = (text: string | Buffer, name?: string) => {
  const list = read(text, name);
  expect(list.problems).toEqual([]);
  return list.entries.map((entry) => entry.url);
};

describe("text lists", () => {
  it.each([
    ["plain", `${A}\n${B}\n`],
    ["comments, blanks and old line ends", `# Reading\r\r  ${A}\t\r${B}\x1a`],
    ["UTF-16", Buffer.from(`\ufeff${A}\r\n${B}`, "utf16le")],
    ["Markdown", `- [First](${A})\n2. See <${B}>.`],
    ["titles beside them", `First: ${A}\n${B} - the second`],
    ["one line", `${A},${B}`],
    ["quotes and commas", `"${A}",\n'${B}',`],
    ["a pasted code block", `\`\`\`text\n${A}\n${B}\0\n\`\`\``],
    ["JSON with a comment and a final comma", `// Mine\n["${A}",\n"${B}", // last\n]`],
    ["no scheme", `${A.slice(8)}\n${B.slice(8)}`],
    ["invisible marks", `\u200b${A}\n\ufeff${B}\u00a0`],
  ])("reads %s", (_name, text) => {
    expect(urls(text, "list.txt")).toEqual([A, B]);
  });

  it("keeps the brackets and spaces that belong to a URL", () => {
    expect(urls(`(see ${B}_(letter))\n${B}/annual report.pdf`)).toEqual([`${B}_(letter)`, `${B}/annual%20report.pdf`]);
  });

  it("reports each unusable line by its number", () => {
    const { entries, problems } = read(`${A}\n\nreport.pdf\nftp://example.com/x\n${B}`);
    expect(entries.map((entry) => entry.line)).toEqual([1, 5]);
    expect(problems).toEqual([
      { line: 3, text: "report.pdf", message: expect.stringMatching(/not a full URL/) },
      { line: 4, text: "ftp://example.com/x", message: expect.stringMatching(/only http and https/) },
    ]);
  });
});

describe("tables", () => {
  it.each([
    ["commas", `title,url\n"One, two","${A}"\nThree,${B}`],
    ["semicolons and a hint", `sep=;\nTitel;Link\nEins, zwei;${A}\nDrei;${B}`],
    ["tabs", `Name\tURL\nOne\t${A}\nThree\t${B}`],
    ["a title above and empty rows", `Reading list,\n,\nTitle, URL \nOne,"${A}"\n,\nThree, ${B}\n`],
    ["no headings", `1,"${A}"\n2,${B}`],
    ["one column", `url\n${A}\n${B}`],
    ["one bare column", `${A}\n${B}`],
    ["another column of URLs", `image,url\n${B}.png,"${A}"\n${B}.png,${B}`],
    ["formulas", `Where,n\n"=HYPERLINK(""${A}"",""One"")",1\n'${B},2`],
  ])("reads %s", (_name, text) => {
    expect(urls(text, "list.csv")).toEqual([A, B]);
  });

  it("knows a table without its name, with its titles and its feeds", () => {
    expect(read(`Name;Feed URL\nNews;${B}`).entries).toEqual([{ url: B, title: "News", is_feed: true, line: 2 }]);
  });

  it("reports a row with no URL by its line, after a cell of several lines", () => {
    const { problems } = read(`title,url\n"One\nTwo",${B}\nThree,\nFour,soon`, "list.csv");
    expect(problems.map((problem) => problem.line)).toEqual([4, 5]);
  });

  it("refuses a quote that swallows the rest, an empty file and a workbook", () => {
    expect(() => read("\ufeff\n")).toThrow(/is empty/);
    expect(() => read(`title,url\nOne,${B}\n"Two,${B}\nThree,${B}`, "list.csv")).toThrow(/after line 2/);
    expect(() => read("PK\x03\x04\x14\0\0\0\x08\0[Content_Types].xml", "list.xlsx")).toThrow(/Save it as CSV/);
  });
});

describe("OPML and bookmarks", () => {
  it("reads nested outlines, with sloppy escaping, and says which are feeds", () => {
    const list = read(`<?xml version="1.0"?><opml><body><outline text="Folder">
      <outline text="Q&A <daily>" xmlUrl="${A}" htmlUrl="https://example.com/"/>
      <!-- <outline xmlUrl="https://example.com/old"/> -->
      <outline type="link" text='Caf&#233;' URL='${B}'/>
      <outline type="rss" text="Lost"/></outline></body></opml>`);
    expect(list.entries).toEqual([
      { url: A, title: "Q&A <daily>", is_feed: true, line: 2 },
      { url: B, title: "Café", is_feed: false, line: 4 },
    ]);
    expect(list.problems).toMatchObject([{ line: 5 }]);
  });

  it("reads a browser's HTML export, and reports its bookmarklets", () => {
    const list = read(`<!DOCTYPE NETSCAPE-Bookmark-file-1>\n<DL><p><DT><H3>Bar</H3><DL><p>
      <DT><A HREF="${A}" ICON="data:image/png;base64,${"A".repeat(200_000)}">One &amp; two</A>
      <DT><A HREF="javascript:if(1>0)go()">Go</A>
      <DT><A HREF="https://example.org/" FEEDURL="${B}">Live</A></DL>`);
    expect(list.entries).toEqual([
      { url: A, title: "One & two", is_feed: false, line: 3 },
      { url: B, title: "Live", is_feed: true, line: 5 },
    ]);
    expect(list.problems).toMatchObject([{ line: 4 }]);
  });

  it("reads Chromium's and Firefox's JSON", () => {
    const chromium = {
      roots: { bar: { name: "Bar", children: [{ name: "One", url: A }, { children: [{ url: B }] }] } },
    };
    expect(urls(JSON.stringify(chromium), "Bookmarks")).toEqual([A, B]);
    const firefox = read(JSON.stringify({ children: [{ title: "One", uri: A }, { uri: "place:sort=8" }] }, null, 1));
    expect(firefox).toMatchObject({ entries: [{ url: A, title: "One", line: 5 }], problems: [{ line: 8 }] });
  });
});

it.each([
  ["Pocket", 'title,url,time_added,tags\nTides,https://a.example/,1500000000,"sea|old maps"'],
  ["Pocket's HTML", '<ul><li><a href="https://a.example/" time_added="1500000000" tags="sea,old maps">Tides</a>'],
  [
    "Raindrop",
    'id,title,note,url,folder,tags,created\n1,Tides,,https://a.example/,Home,"sea, old maps",2017-07-14T02:40:00.000Z',
  ],
  [
    "Instapaper",
    'URL,Title,Selection,Folder,Timestamp,Tags\nhttps://a.example/,Tides,,Unread,1500000000,"[""sea"",""old maps""]"',
  ],
  ["a browser", '<DL><DT><A HREF="https://a.example/" ADD_DATE="1500000000" TAGS="sea,old maps">Tides</A>'],
  [
    "Firefox",
    '{"children":[{"title":"Tides","uri":"https://a.example/","dateAdded":1500000000000000,"tags":"sea,old maps"}]}',
  ],
  [
    "Chromium",
    '{"roots":[{"name":"Tides","url":"https://a.example/","date_added":"13144473600000000","tags":["sea","old maps"]}]}',
  ],
])("keeps the title, tags and date of a bookmark from %s", (_exporter, text) => {
  expect(readUrlList(Buffer.from(text)).entries).toMatchObject([
    { title: "Tides", tags: ["sea", "old maps"], saved_at: "2017-07-14T02:40:00.000Z" },
  ]);
});
