/** Lines without their line feeds. `checkLength` sees each line's length so far, before more of it is held. */
export async function* splitLines(
  chunks: AsyncIterable<Buffer>,
  checkLength: (bytes: number) => void = () => {},
): AsyncGenerator<Buffer> {
  let pieces: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; ) {
      const found = chunk.indexOf(10, start);
      const end = found === -1 ? chunk.length : found;
      pieces.push(chunk.subarray(start, end));
      length += end - start;
      checkLength(length);
      start = end + 1;
      if (found === -1) break;
      yield Buffer.concat(pieces);
      pieces = [];
      length = 0;
    }
  }
  if (length > 0) yield Buffer.concat(pieces);
}

export function jsonLine(value: unknown): string {
  return `${JSON.stringify(value)}\n`;
}
