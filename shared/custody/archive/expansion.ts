import type { Config } from "../../base/config/config.ts";
import { formatSize } from "../../base/config/units.ts";
import { LarderError } from "../../base/errors/larder-error.ts";

/** Compares what an import unpacks with what was sent, as it goes, so that a bomb is refused before it fills a disk. */
export class ExpansionMeter {
  readonly #config: Config;
  #received = 0;
  readonly #unpacked = { container: 0, bodies: 0 };

  constructor(config: Config) {
    this.#config = config;
  }

  async *received(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      this.#received += chunk.length;
      yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
    }
  }

  /** The bodies in a WARC may be compressed once more, and are counted apart from the file that holds them. */
  async *unpacked(chunks: AsyncIterable<Buffer>, layer: "container" | "bodies"): AsyncGenerator<Buffer> {
    const { maxImport, maxExpansion } = this.#config.transfer;
    const allowance = 4 * this.#config.storage.maxRaw;
    for await (const chunk of chunks) {
      this.#unpacked[layer] += chunk.length;
      if (this.#unpacked[layer] > maxImport) throw tooLarge(formatSize(maxImport), "LARDER_MAX_IMPORT");
      if (this.#unpacked[layer] > allowance + maxExpansion * this.#received) {
        throw tooLarge(`${maxExpansion} times its size`, "LARDER_MAX_IMPORT_RATIO");
      }
      yield chunk;
    }
  }
}

function tooLarge(limit: string, setting: string): LarderError {
  const message = `The file unpacks to more than ${limit}. If you trust it, raise ${setting} on the server.`;
  return new LarderError("IMPORT_TOO_LARGE", message, { status: 413 });
}
