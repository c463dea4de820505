import { and, inArray, isNull, sql } from "drizzle-orm";
import type { PageSpan } from "../../formats/document.ts";
import { findBlobs } from "../../platform/blobs/read.ts";
import type { Context } from "../../platform/context/context.ts";
import type { ItemRow } from "../../platform/db/schema/items.ts";
import { items } from "../../platform/db/schema/items.ts";
import { artifacts, runs } from "../../platform/db/schema/runs.ts";
import { passages } from "../../platform/db/schema/similarity.ts";
import { anyOf, columnOfRow } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";
import { ARTIFACT_IS_HELD, readArtifact } from "../artifacts/read.ts";

export interface Span {
  start: number;
  end: number;
}

/** The text that an item shows, with what places a passage in it. */
export interface PassageSource {
  item: Pick<ItemRow, "id" | "url" | "original_filename" | "fields">;
  text: string;
  pages: PageSpan[];
  /** They cover the text. Those that were embedded come first, so words and meaning rank the same passages. */
  spans: Span[];
  readMarkdown(): Promise<string>;
}

const PASSAGE_LENGTH = 1200;
const BREAKS = ["\n\n", "\n", ". ", "。", " "];

/** Reads the rows now, and gives the function that reads the texts once the transaction has ended. */
export async function findSources(
  tx: Tx,
  context: Context,
  itemIds: string[],
): Promise<() => Promise<PassageSource[]>> {
  const { id, url, original_filename, fields, run_id } = items;
  const pages = sql<PageSpan[] | null>`${columnOfRow(runs.details, run_id)} -> 'pages'`;
  const rows = await tx
    .select({ id, url, original_filename, fields, run_id, pages })
    .from(items)
    .where(and(anyOf(id, itemIds), isNull(items.released_at)));
  const runIds = rows.map((row) => row.run_id);
  const stored = await tx
    .select()
    .from(artifacts)
    .where(and(anyOf(artifacts.run_id, runIds), inArray(artifacts.name, ["text", "markdown"]), ARTIFACT_IS_HELD));
  const blobs = await findBlobs(
    tx,
    stored.map((artifact) => artifact.blob_id),
  );
  const embedded = await tx
    .select({ item_id: passages.item_id, run_id: passages.run_id, start: passages.start, end: passages.end })
    .from(passages)
    .where(anyOf(passages.item_id, itemIds))
    .orderBy(passages.start);

  async function read(runId: string | null, name: string): Promise<string | undefined> {
    const artifact = stored.find((each) => each.run_id === runId && each.name === name);
    const payload = artifact?.inline ?? blobs.get(artifact?.blob_id ?? null);
    return payload && (await readArtifact(context, { payload })).toString();
  }
  return () =>
    Promise.all(
      rows.map(async ({ run_id, pages, ...item }) => {
        const text = (await read(run_id, "text")) ?? "";
        const own = embedded.filter((span) => span.item_id === item.id && span.run_id === run_id);
        const spans = [...own, ...split(text, own.at(-1)?.end ?? 0, pages ?? [])];
        return {
          item,
          text,
          pages: pages ?? [],
          spans,
          readMarkdown: async () => (await read(run_id, "markdown")) ?? text,
        };
      }),
    );
}

/** At the strongest break in the second half of each stretch, and at the start of every page. */
function split(text: string, from: number, pages: PageSpan[]): Span[] {
  const spans: Span[] = [];
  for (let start = from; start < text.length; ) {
    let end = Math.min(pages.find((page) => page.start > start)?.start ?? text.length, text.length);
    if (end > start + PASSAGE_LENGTH) {
      const middle = start + PASSAGE_LENGTH / 2;
      const half = text.slice(middle, start + PASSAGE_LENGTH).replace(/[\ud800-\udbff]$/, "");
      const mark = BREAKS.find((each) => half.includes(each));
      end = middle + (mark ? half.lastIndexOf(mark) + mark.length : half.length);
    }
    spans.push({ start, end });
    start = end;
  }
  return spans;
}

/** The Markdown's headings, each with its offset in the plain text, where it is a line of its own. */
export function headingsOf(markdown: string, text: string): { start: number; title: string }[] {
  const lettersOf = (line: string): string => line.replace(/[^\p{L}\p{N}]/gu, "");
  const lines = [...text.matchAll(/^.{1,300}$/gm)].map((line) => ({
    start: line.index,
    title: line[0],
    letters: lettersOf(line[0]),
  }));
  let next = 0;
  return [...markdown.replace(/^```[\s\S]*?^```/gm, "").matchAll(/^#{1,6} +(.+)$/gm)].flatMap(([, heading = ""]) => {
    const letters = lettersOf(heading.replace(/\]\([^)]*\)/g, ""));
    let at = next;
    while (at < lines.length && lines[at]?.letters !== letters) at++;
    const line = lines[at];
    if (!line || letters === "") return [];
    next = at + 1;
    return { start: line.start, title: line.title.replace(/^#+ +/, "").trim() };
  });
}
