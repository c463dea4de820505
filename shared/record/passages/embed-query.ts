import { z } from "zod";
import type { Context } from "../../platform/context/context.ts";
import { modelServerOf, noModelServer } from "../model/server.ts";

/** Someone is waiting, and has the words to fall back on. */
const WAIT_MS = 10_000;

const answer = z.object({ data: z.tuple([z.object({ embedding: z.array(z.number()).min(1) })]) });

/** One request, with no retry. Its errors quote nothing of the server's, which may repeat the key. */
export async function embedQuery({ config }: Context, model: string, query: string): Promise<number[]> {
  const baseUrl = modelServerOf(config);
  if (baseUrl === undefined) throw noModelServer();
  const [{ request }, { dispatcherFor }, { basicLogin }] = await Promise.all([
    import("undici"),
    import("../model/dispatcher.ts"),
    import("../../net/http/transport.ts"),
  ]);
  const server = new URL(baseUrl);
  const authorization = config.model.apiKey ? `Bearer ${config.model.apiKey}` : basicLogin(server);
  const dispatcher = dispatcherFor(server, config.fetch);
  try {
    const { statusCode, body } = await request(`${server.origin}${server.pathname.replace(/\/$/, "")}/embeddings`, {
      method: "POST",
      headers: { "content-type": "application/json", ...(authorization && { authorization }) },
      body: JSON.stringify({ model, input: [query], encoding_format: "float" }),
      signal: AbortSignal.timeout(WAIT_MS),
      dispatcher,
    }).catch(() => Promise.reject(new Error("The model's server did not answer.")));
    const parsed = answer.safeParse(await body.json().catch(() => undefined));
    if (!parsed.success) throw new Error(`The model's server answered ${statusCode} without a vector.`);
    return parsed.data.data[0].embedding;
  } finally {
    await dispatcher.destroy();
  }
}
