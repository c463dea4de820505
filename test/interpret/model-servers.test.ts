import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { until } from "../support/until.ts";

// The stand-in answers here as particular servers are documented to. Each test names a model of its own, since what is
// learned of one is remembered.
let model = null;
let larder = null;
beforeAll(async () => {
  model = await startModelServer();
  const env = {
    OPENAI_BASE_URL: `${model.url}?api-version=2025-04-01`,
    LARDER_MODEL_REASONING_EFFORT: "low",
    LARDER_LOG_LEVEL: "silent",
  };
  larder = await startLarder({ env, workers: ["store-raw", "interpret"] });
});
afterAll(() => Promise.all([model.close(), larder.stop()]));
beforeEach(() => model.reset());

const using = (config) => ({ interpretation_config: JSON.stringify(config) });
const refusal = (status, message, more = {}) => [status, { error: { message, ...more } }];
const prose = (words, count) => Array.from({ length: count }, (_, n) => `Row ${n} of the ${words} is dry.`).join(" ");
async function runOf(text, config) {
  const item = await larder.ingestFile(text, "note.txt", using(config));
  return larder.get(`/runs/${(await larder.get(`/sources/${item.source.id}/runs`)).data[0].id}`);
}

test("the base URL's query and the reasoning effort are sent", async () => {
  const run = await runOf("Apples in paper.", { model: "azure" });
  expect(model.requests.map(({ path }) => path)).toEqual(["/v1/chat/completions?api-version=2025-04-01"]);
  expect(run.interpretation_config.sent.reasoning_effort).toBe("low");
});

test("a server that drops the front of a long prompt gets smaller ones, from then on", async () => {
  const isCut = ({ body }) => JSON.stringify(body.messages).length / 4 > 4096;
  model.behaviour.reply = (request, usual) =>
    isCut(request) ? [200, { ...usual, usage: { prompt_tokens: 4096, completion_tokens: 50 } }] : undefined;
  const run = await runOf(prose("apple loft", 700), { model: "ollama" });
  const read = model.requests
    .filter((request) => !isCut(request))
    .map(({ document }) => document)
    .join("");
  expect([run.status, read.includes("Row 0 of"), read.includes("Row 699 of")]).toEqual(["completed", true, true]);
  // The second one confirms it.
  expect(model.requests.filter(isCut)).toHaveLength(2);

  await runOf(prose("pear store", 700), { model: "ollama" });
  expect(model.requests.filter(isCut)).toHaveLength(2);
});

test("an honest count that happens to be a context's size sets no limit", async () => {
  const lengthOf = ({ body }) => JSON.stringify(body.messages).length;
  model.behaviour.reply = (request, usual) => {
    const prompt_tokens = 1024 + Math.round((lengthOf(request) - lengthOf(model.requests[0])) / 4);
    return [200, { ...usual, usage: { prompt_tokens, completion_tokens: 50 } }];
  };
  expect((await runOf(prose("quince shelf", 150), { model: "honest" })).status).toBe("completed");
  expect(model.requests).toHaveLength(2);
  expect((await runOf(prose("medlar shelf", 160), { model: "honest" })).status).toBe("completed");
  expect(model.requests.at(-1).document).toMatch(/Row 0 of the medlar.*Row 159 of/s);
});

test("an answer that hit the output limit does not lift the limit", async () => {
  const message =
    "Could not finish the message because max_tokens or model output limit was reached. Please try again with higher max_tokens.";
  model.behaviour.reply = () => (model.requests.length <= 2 ? refusal(400, message) : undefined);
  expect((await runOf(prose("cellar", 100), { model: "capped" })).status).toBe("completed");
  await runOf("Plums in syrup.", { model: "capped" });
  expect(new Set(model.requests.map(({ body }) => body.max_tokens))).toEqual(new Set([4096]));
});

test.each([
  ["counted apart", { content: "" }, { reasoning_tokens: 4096 }],
  ["in a member of its own", { content: null, reasoning_content: "Let me see." }, {}],
  ["in the content", { content: "<think>Let me see." }, {}],
])(
  "a model that only thinks, %s, fails after one request and names the settings",
  async (name, message, completion_tokens_details) => {
    model.behaviour.reply = (_, usual) => [
      200,
      {
        ...usual,
        choices: [{ message, finish_reason: "length" }],
        usage: { ...usual.usage, completion_tokens_details },
      },
    ];
    const { error } = await runOf(prose(name, 100), { model: "thinker" });
    expect([error.code, model.requests.length]).toEqual(["MODEL_CUT_OFF", 1]);
    expect(error.message).toMatch(/LARDER_MODEL_MAX_OUTPUT.*LARDER_MODEL_REASONING_EFFORT/);
  },
);

test.each([
  (asked) =>
    `This model's maximum context length is 4096 tokens. However, you requested ${asked + 900} tokens (900 in the messages, ${asked} in the completion).`,
  (asked) =>
    `'max_tokens' or 'max_completion_tokens' is too large: ${asked}. This model's maximum context length is 4096 tokens and your request has 900 input tokens.`,
  (asked) => `max_tokens is too large: ${asked}. This model supports at most 3196 completion tokens.`,
])("an output limit that does not fit is lowered (%#)", async (said) => {
  model.behaviour.reply = ({ body }) => (body.max_tokens > 3196 ? refusal(400, said(body.max_tokens)) : undefined);
  const run = await runOf(`Figs: ${said(0)}`, { model: "vllm" });
  expect([run.status, ...model.requests.map(({ body }) => body.max_tokens)]).toEqual(["completed", 4096, 3196]);
});

test("an embedding that keeps failing costs the run only its embedding, and says so", async () => {
  model.behaviour.always = ({ body }) => (body.input ? "server_error" : undefined);
  const run = await runOf("Damsons in gin.", { model: "chat", embedding_model: "broken" });
  expect(run).toMatchObject({
    status: "completed",
    fields: { title: "Damsons in gin." },
    details: { warnings: [expect.stringContaining("no embedding")] },
  });
  expect((await larder.get("/status")).paused).toEqual([]);
});

test("a delay that is given only in the body is waited for, and is not taken for a lack of credit", async () => {
  const details = [{ "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: "600s" }];
  const [status, body] = refusal(429, "You exceeded your current quota, please check your plan and billing details.", {
    details,
  });
  model.behaviour.reply = () => [status, [body]];
  await larder.upload("Sloes after frost.", "sloes.txt", using({ model: "gemini" }));
  const pause = await until(async () => (await larder.get("/status")).paused[0]);
  expect(pause.reason.code).toBe("MODEL_RATE_LIMITED");
  expect(Date.parse(pause.until) - model.requests[0].at).toBeGreaterThanOrEqual(600_000);
});
