import { open } from "node:fs/promises";
import { formatSize } from "../../../shared/base/config/units.ts";
import { codeOf, LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { withoutPassword } from "../../../shared/base/urls/login.ts";
import type { AssetMode } from "../../../shared/platform/db/vocabulary.ts";
import type { Bookmark } from "../../../shared/record/pipeline/bookmarks.ts";
import type { UploadResult } from "../../../shared/record/pipeline/upload.ts";
import type { Client } from "../client/client.ts";
import { eachAtOnce } from "../client/retries.ts";
import { note } from "../output/print.ts";
import { startProgress } from "../output/progress.ts";
import { count } from "../output/text.ts";
import { approveByRule, isFeed, subscribe } from "./feeds.ts";
import type { Inputs, LocalFile, Problem } from "./inputs.ts";

const AT_ONCE = 4;
const URLS_PER_REQUEST = 5000;
const CHARACTERS_PER_REQUEST = 2 ** 20;

export interface IngestOptions {
  interpret: boolean;
  approve?: boolean | undefined;
  ocrLanguages?: string[];
  assets?: AssetMode | undefined;
  /** The URL that the file is a saved copy of. */
  url?: string;
  signal?: AbortSignal;
}

export interface Added {
  id: string;
  input: string;
  /** False for a URL or a file that was already known. */
  created: boolean;
  remark?: string;
}

export interface Submitted {
  items: Added[];
  feeds: Added[];
  problems: Problem[];
}

/** Hands the inputs to the server. One that is refused is a problem; a server that refuses everything is an error. */
export async function submit(client: Client, inputs: Inputs, options: IngestOptions): Promise<Submitted> {
  const problems = [...inputs.problems];
  const total = [inputs.files, inputs.pages, inputs.feeds, inputs.undecided].reduce(
    (sum, each) => sum + each.length,
    0,
  );
  const progress = startProgress("Adding");
  let done = 0;

  async function attempt(input: string, amount: number, add: () => Promise<Added[]>): Promise<Added[]> {
    options.signal?.throwIfAborted();
    try {
      return await add();
    } catch (error) {
      if (error instanceof LarderError && (error.status === 401 || codeOf(error) === "UNREACHABLE")) throw error;
      problems.push({ input: withoutPassword(input), message: messageOf(error) });
      return [];
    } finally {
      done += amount;
      progress.update(done, total);
    }
  }

  try {
    const verdicts = await eachAtOnce(inputs.undecided, AT_ONCE, (url) => isFeed(client, url));
    const feedUrls = [...inputs.feeds, ...inputs.undecided.filter((_, at) => verdicts[at])];
    const pageUrls = [...inputs.undecided.flatMap((url, at) => (verdicts[at] ? [] : { url })), ...inputs.pages];
    const feeds = await eachAtOnce(feedUrls, AT_ONCE, (url) =>
      attempt(url, 1, async () => {
        const feed = await subscribe(client, url, options);
        return [options.approve ? await approveByRule(client, feed) : feed];
      }),
    );
    const pages = await eachAtOnce(batchesOf(pageUrls), 1, (urls) =>
      attempt(nameOf(urls), urls.length, () => addPages(client, urls, options)),
    );
    const files = await eachAtOnce(inputs.files, AT_ONCE, (file) =>
      attempt(file.path.toString(), 1, async () => [await upload(client, file, options)]),
    );
    if (!options.approve) await warnOfRetention(client, files.flat());
    return { items: [...pages, ...files].flat(), feeds: feeds.flat(), problems };
  } finally {
    progress.finish();
  }
}

/** Said once for all the files, as Larder may hold their only copy. */
async function warnOfRetention(client: Client, files: Added[]): Promise<void> {
  const first = files.find((file) => file.created);
  // A token may be allowed to add, but not to read.
  const item = first && (await client.get(`/items/${first.id}`).catch(() => undefined));
  if (item?.status !== "pending" || item.expires_at === null) return;
  const days = Math.round((Date.parse(item.expires_at) - Date.parse(item.created_at)) / 86_400_000);
  const period = days === 0 ? "within a day" : `after ${count(days, "day")}`;
  note(`Unreviewed items lose their bytes ${period}. To keep these files, approve them, or add them with --approve.`);
}

function batchesOf(pages: Bookmark[]): Bookmark[][] {
  const batches: Bookmark[][] = [];
  let characters = 0;
  for (const page of pages) {
    const last = batches.at(-1);
    const { length } = JSON.stringify(page);
    characters += length;
    if (last && last.length < URLS_PER_REQUEST && characters < CHARACTERS_PER_REQUEST) last.push(page);
    else {
      batches.push([page]);
      characters = length;
    }
  }
  return batches;
}

function nameOf(pages: Bookmark[]): string {
  const [first = "", ...others] = pages.map(({ url }) => url);
  return others.length === 0 ? first : `${first} and ${others.length} more`;
}

async function addPages(client: Client, pages: Bookmark[], options: IngestOptions): Promise<Added[]> {
  const { interpret, approve, assets, ocrLanguages } = options;
  const { data } = await client.post("/items", {
    urls: pages.map(({ url }) => url),
    bookmarks: pages.filter(({ title, tags, saved_at }) => title || tags || saved_at),
    interpret,
    approve,
    assets,
    ocr_languages: ocrLanguages,
  });
  return data.map(({ id, url, created }) => ({ id, input: withoutPassword(url), created }));
}

async function upload(
  client: Client,
  file: LocalFile,
  { url, interpret, approve, ocrLanguages }: IngestOptions,
): Promise<Added> {
  const handle = await open(file.path);
  try {
    const found = await handle.stat();
    // With the length known, a file over the limit is refused before it is sent.
    const sized = found.isFile() && found.size > 0;
    const result = await client.request("POST", "/uploads", {
      query: { filename: file.name, url, interpret, approve, ocr_languages: ocrLanguages?.join(), reuse: true },
      headers: sized ? { "content-length": String(found.size) } : {},
      body: handle.createReadStream({ autoClose: false, end: sized ? found.size - 1 : undefined }),
    });
    return { id: result.item_id, input: file.path.toString(), created: result.created, remark: remarkOn(result) };
  } finally {
    await handle.close();
  }
}

function remarkOn({ raw_store_mode, kept_bytes, deduplicated }: UploadResult): string | undefined {
  if (raw_store_mode === "partial") return `only the first ${formatSize(kept_bytes)} is kept`;
  if (raw_store_mode === "none") return "only its metadata is kept";
  return deduplicated ? "same bytes as an earlier item" : undefined;
}
