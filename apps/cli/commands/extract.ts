import { type Command, InvalidArgumentError } from "commander";
import type { Extracted } from "../../../shared/formats/extract-file.ts";
import { examples } from "../arguments.ts";
import { note, print, printFields, printJson } from "../output/print.ts";
import type { SelectorOptions } from "../selector-options.ts";
import { selectorsIn, withSelectorOptions } from "../selector-options.ts";
import { loadConfig } from "../settings.ts";

interface Options extends SelectorOptions {
  url?: string;
  json?: boolean;
  markdown?: boolean;
}

export function extractCommand(program: Command): void {
  withSelectorOptions(program.command("extract"))
    .description("Read files with the built-in extractor, without a server")
    .argument("<file...>", "files of any format; - is standard input")
    .option("--url <url>", "the address that the file came from, for its relative links", webAddress)
    .option("--markdown", "print Markdown, where the format has structure")
    .option("--json", "print a line of JSON for each file")
    .addHelpText(
      "after",
      examples("larder extract report.pdf", "larder extract page.html --url https://example.com/page --json"),
    )
    .action(extract);
}

function webAddress(text: string): string {
  if (/^https?:/i.test(text) && URL.canParse(text)) return text;
  throw new InvalidArgumentError("Larder expected a URL that starts with http:// or https://.");
}

async function extract(files: string[], options: Options): Promise<void> {
  const config = await loadConfig();
  const { createLogger } = await import("../../../shared/base/log/logger.ts");
  const { createParsers } = await import("../../../shared/formats/parsers.ts");
  const { extractFile } = await import("../../../shared/formats/extract-file.ts");
  const parsers = createParsers(config, createLogger(config, "extract"));
  const start = (file: string): Promise<Extracted> =>
    extractFile(parsers, config, file, options.url, selectorsIn(options));
  try {
    // A few files are read ahead, so that every parser is busy while results still print in order.
    const ahead = config.parsing.processes * 2;
    const running = files.slice(0, ahead).map(start);
    for (const [index, file] of files.entries()) {
      const result = await running.shift();
      running.push(...files.slice(index + ahead, index + ahead + 1).map(start));
      if (!result) continue;
      if (result.error) process.exitCode = 1;
      if (options.json) printJson(asJson(file, result, options));
      else printForPeople(file, result, options);
    }
  } finally {
    await parsers.close();
  }
}

function asJson(file: string, { mime, document, error }: Extracted, options: Options): Record<string, unknown> {
  const { title = null, author = null, published_at = null, language = null, text = null } = document ?? {};
  const {
    summary = null,
    keywords = [],
    completeness = null,
    skipped = [],
    pages = [],
    metadata = {},
  } = document ?? {};
  const more = { summary, keywords, completeness, skipped, pages, metadata };
  const markdown = options.markdown ? (document?.markdown ?? null) : undefined;
  return { file, mime, title, author, published_at, language, text, error, ...more, markdown };
}

function printForPeople(file: string, { mime, document, error }: Extracted, options: Options): void {
  if (!document) {
    note(`${file}: ${error?.message} (${error?.code})`);
    return;
  }
  printFields({
    File: file,
    Type: mime,
    Title: document.title,
    Author: document.author,
    Published: document.published_at,
    Language: document.language,
    Keywords: document.keywords.join(", "),
    Skipped: document.skipped.join(" "),
  });
  print(document.text ? `\n${(options.markdown && document.markdown) || document.text}\n` : "");
}
