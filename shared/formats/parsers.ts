import type { Config } from "../base/config/config.ts";
import { GiveUp } from "../base/errors/step-errors.ts";
import type { Logger } from "../base/log/logger.ts";
import { hasThumbnail, isText } from "../base/mime/types.ts";
import type { ParseRequest, Parsers } from "./document.ts";
import { Lane } from "./pool/lane.ts";
import type { Results } from "./pool/protocol.ts";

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

  return {
    parse: (request) => run("parse", request),
    thumbnail: async (request) => (hasThumbnail(request.mime) ? run("thumbnail", request) : null),
    warm: () => light.warm(),
    close: async () => {
      await Promise.all([light.close(), heavy.close()]);
    },
  };
}
