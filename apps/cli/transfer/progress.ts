import { startProgress } from "../output/progress.ts";

const MB = 2 ** 20;

/** Passes bytes on, counting them into `passed` and showing the count. */
export async function* withProgress(
  label: string,
  chunks: AsyncIterable<Buffer>,
  passed: { bytes: number; of?: number | undefined },
): AsyncGenerator<Buffer> {
  const progress = startProgress(label);
  try {
    for await (const chunk of chunks) {
      passed.bytes += chunk.length;
      progress.update(Math.ceil(passed.bytes / MB), passed.of ? Math.ceil(passed.of / MB) : undefined, "MB");
      yield chunk;
    }
  } finally {
    progress.clear();
  }
}
