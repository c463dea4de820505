/** Reads lines and counted runs of bytes from a stream, holding no more than a chunk and a line. */
export class ByteReader {
  readonly #source: AsyncIterator<Buffer>;
  #held: Buffer = Buffer.alloc(0);
  #position = 0;

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#source = chunks[Symbol.asyncIterator]();
  }

  /** How many bytes have been taken. */
  get position(): number {
    return this.#position;
  }

  /** The next line with its ending, which stays unread. It has none if the stream or `limit` comes first. */
  async peekLine(limit: number): Promise<Buffer> {
    for (let searched = 0; ; ) {
      const end = this.#held.indexOf(10, searched);
      if (end !== -1 && end < limit) return this.#held.subarray(0, end + 1);
      searched = this.#held.length;
      if (searched >= limit || !(await this.#fill())) return this.#held.subarray(0, limit);
    }
  }

  async line(limit: number): Promise<Buffer> {
    return this.#take((await this.peekLine(limit)).length);
  }

  /** The next bytes. They are fewer only if the stream ends. */
  async *bytes(count = Number.POSITIVE_INFINITY): AsyncGenerator<Buffer> {
    const end = this.#position + count;
    while (this.#position < end && (this.#held.length > 0 || (await this.#fill()))) {
      yield this.#take(Math.min(this.#held.length, end - this.#position));
    }
  }

  #take(count: number): Buffer {
    const taken = this.#held.subarray(0, count);
    this.#held = this.#held.subarray(count);
    this.#position += count;
    return taken;
  }

  async #fill(): Promise<boolean> {
    const next = await this.#source.next();
    if (next.done) return false;
    this.#held = this.#held.length === 0 ? next.value : Buffer.concat([this.#held, next.value]);
    return true;
  }
}
