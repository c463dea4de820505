import { isUtf8 } from "node:buffer";
import type { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { type Command, Option } from "commander";
import { codeOf, LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { segment } from "../../api/client.ts";
import { examples } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { print } from "../output/print.ts";

interface CatOptions {
  text?: boolean;
  markdown?: boolean;
  sample?: boolean;
}

export function catCommand(program: Command): void {
  program
    .command("cat")
    .description("Write an item's original bytes, or its text")
    .argument("<id>", "the item")
    .addOption(new Option("--text", "the extracted text").conflicts(["markdown", "sample"]))
    .addOption(new Option("--markdown", "the extracted text as Markdown").conflicts("sample"))
    .option("--sample", "accept the kept first part of an oversize file")
    .addHelpText("after", examples("larder cat ID > report.pdf", "larder cat ID --text | less"))
    .action((id: string, options: CatOptions) =>
      withServer(
        async (client) => {
          const format = options.text ? "text" : options.markdown ? "markdown" : undefined;
          const body = await (format
            ? client.stream(`/items/${segment(id)}/text`, { format })
            : client.stream(`/items/${segment(id)}/file`, { sample: options.sample }));
          await (process.stdout.isTTY ? showOnTerminal(body) : copyOut(body));
        },
        { workers: false },
      ),
    );
}

async function copyOut(body: Readable): Promise<void> {
  await pipeline(body, process.stdout, { end: false }).catch((error: unknown) => {
    body.destroy();
    if (codeOf(error) === "EPIPE") return;
    throw new LarderError("INCOMPLETE", `The output is incomplete (${messageOf(error)}). Run the command again.`);
  });
}

/** A pipe or file gets the exact bytes; a terminal must not be sent what it would obey. */
async function showOnTerminal(body: Readable): Promise<void> {
  const bytes = await buffer(body);
  if (!isUtf8(bytes) || bytes.includes(0)) {
    throw new LarderError("NOT_TEXT", "The original is not UTF-8 text. Redirect it to a file, or give --text.");
  }
  print(bytes.toString().trimEnd());
}
