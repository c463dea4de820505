// The checks of the model's server and the helper programs. Each returns what it found, or throws the cause and the remedy.

import type { Config } from "../../../shared/base/config/config.ts";
import type { ClamdAddress } from "../../../shared/base/config/sections/storage.ts";
import { codeOf, messageOf } from "../../../shared/base/errors/larder-error.ts";
import { findModel, howToInstall } from "../../../shared/formats/ocr/languages.ts";
import { modelServerOf, noModelServer } from "../../../shared/record/model/server.ts";
import { scanBytes } from "../../../shared/record/sources/clamd.ts";
import { withBrowser } from "../../../workers/fetch/browser/launch.ts";
import type { Endpoint } from "../../../workers/interpret/model/client.ts";
import { createSend } from "../../../workers/interpret/model/client.ts";
import { objectOf, parseJson } from "../../../workers/interpret/model/json.ts";
import { outcomeOf, Refusal } from "../../../workers/interpret/model/refusal.ts";
import { note } from "../output/print.ts";

const MODEL_TIMEOUT_MS = 60_000;

export async function checkModel(config: Config, model: string): Promise<string> {
  note(`Sending one small request to the model ${model}, which may cost a few tokens.`);
  // Under the name that newer models insist on. A server that does not know it answers this briefly anyway.
  const request = {
    model,
    messages: [{ role: "user", content: "Answer with the one word: ready" }],
    max_completion_tokens: 16,
  };
  try {
    const answer = await ask(config, "/chat/completions", request);
    if (!Array.isArray(answer.choices)) throw new Error("The answer has no choices. Check OPENAI_BASE_URL.");
    return `${answer.model ?? model} answered.`;
  } catch (error) {
    // Runs find out for themselves which limit the server takes.
    if (codeOf(error) === "MODEL_REJECTED" && /max_(completion_)?tokens/.test(messageOf(error)))
      return `The server has ${model}, and accepts the key.`;
    throw error;
  }
}

export async function checkEmbeddings(config: Config, model: string): Promise<string> {
  note(`Sending one word to the embedding model ${model}, which may cost a token.`);
  const { data } = await ask(config, "/embeddings", { model, input: ["ready"], encoding_format: "float" });
  const vector = objectOf(Array.isArray(data) ? data[0] : undefined).embedding;
  if (!Array.isArray(vector) || vector.length === 0)
    throw new Error(`${model} gave no vector. Check that LARDER_EMBEDDING_MODEL is an embedding model.`);
  return `${model} gave a vector of ${vector.length} dimensions.`;
}

export function checkBrowser(config: Config): Promise<string> {
  return withBrowser(config, async (browser) => {
    const page = await browser.newPage();
    await page.setContent("<p>Ready</p>");
    await page.screenshot();
    return `Chromium ${browser.version()} rendered a page.`;
  });
}

export async function checkScanner(address: ClamdAddress): Promise<string> {
  const signature = await scanBytes(address, () => [Buffer.from("A harmless line of text.")]);
  if (signature !== null) throw new Error(`clamd took a line of plain text for ${signature}. Check its signatures.`);
  return "clamd scanned a file.";
}

export async function checkOcr({ parsing }: Config): Promise<string> {
  const { ocrLanguages, tessdata } = parsing;
  const models = new Map<string, string>();
  for (const code of ocrLanguages) {
    const model = findModel(code, tessdata);
    if (model === undefined)
      throw new Error(`The language ${code} is not installed. Add it with ${howToInstall(code)}.`);
    models.set(code, model);
  }
  const { startReader } = await import("../../../shared/formats/ocr/engine.ts");
  await (await startReader(models)).terminate();
  return `Tesseract loaded ${ocrLanguages.join(", ")}.`;
}

async function ask(
  config: Config,
  endpoint: Endpoint,
  request: { model: string } & Record<string, unknown>,
): Promise<Record<string, unknown>> {
  const baseUrl = modelServerOf(config);
  if (baseUrl === undefined) throw noModelServer();
  const requestTimeoutMs = Math.min(config.model.requestTimeoutMs, MODEL_TIMEOUT_MS);
  const send = createSend({ ...config.model, baseUrl, requestTimeoutMs, proxies: config.fetch });
  try {
    return objectOf(parseJson(await send(endpoint, request)));
  } catch (error) {
    throw error instanceof Refusal ? outcomeOf(error, request.model, 0) : error;
  }
}
