import type { Config } from "../base/config/config.ts";
import { GiveUp } from "../base/errors/step-errors.ts";
import type { Logger } from "../base/log/logger.ts";
import { hasThumbnail, isText } from "../base/mime/types.ts";
import type { ParsedDocument, ParseRequest, Parsers } from "./document.ts";
import { Lane } from "./pool/lane.ts";
import { ParserKilled } from "./pool/parser-process.ts";
import type { Results } from "./pool/protocol.ts";

/** Each costs a process and up to a third of the time limit. */
const MAX_BAD_PAGES = 3;

/**
 * Invariant: foreign bytes are parsed in child processes, and one bad file fails one request.
 * Web pages and text have a lane of their own, so they never wait behind OCR, and the one process that stays
 * when idle has no heavy library loaded.
 */
export function createParsers(config: Config, log: Logger): Parsers {
  const light = new Lane(config.parsing, 1, log);
  const heavy = new Lane(config.parsing, 0, log);

  async function run<Kind extends keyof Results>(kind: Kind, request: ParseRequest): Promise<Results[Kind]> {
    const outcome = await (isText(request.mime) ? light : heavy).run({ kind, request });
    if ("refusal" in outcome) throw new GiveUp(outcome.refusal.code, outcome.refusal.message);
    if ("failure" in outcome) throw new Error(outcome.failure);
    return outcome.result as Results[Kind];
  }

  /** A page that kills its process costs that page: the file is read again without it. */
  async function parse(request: ParseRequest): Promise<ParsedDocument> {
    try {
      return await run("parse", request);
    } catch (error) {
      if (!(error instanceof ParserKilled) || !error.progress) throw error;
      const { pages, of } = error.progress;
      const badPages = [...(request.badPages ?? []), ...(pages.length === 1 ? pages : [])];
      if (badPages.length >= of || badPages.length > MAX_BAD_PAGES) throw error;
      return parse({ ...request, badPages });
    }
  }

  return {
    parse,
    unpack: (request) => run("unpack", request),
    thumbnail: async (request) => (hasThumbnail(request.mime) ? run("thumbnail", request) : null),
    references: (request) => run("references", request),
    replay: (request) => run("replay", request),
    warm: () => light.warm(),
    close: async () => {
      await Promise.all([light.close(), heavy.close()]);
    },
  };
}
