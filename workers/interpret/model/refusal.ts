import { GiveUp, Postpone } from "../../../shared/base/errors/step-errors.ts";
import { storableText } from "../../../shared/base/text/storable.ts";
import type { Dialect } from "../../../shared/platform/db/json/model-dialect.ts";
import { isObject, objectOf } from "./json.ts";

const LONGEST_WAIT_MS = 15 * 60_000;
const NO_CREDIT = /insufficient[_ ](quota|credit|balance|funds)|credit balance|out of credit|billing_(hard|not)/i;
const QUOTA_SPENT = /exceeded your current quota/i;
const BAD_KEY = /invalid[_ ]api[_ ]key|api key (is )?(not valid|invalid|expired)|incorrect api key/i;
const FILTERED = /content[_ ](filter|policy|management)|moderation|flagged|invalid_prompt/i;
const TOO_LONG =
  /context[_ ](length|window|size)|(prompt|input|request) (is )?too (long|large)|too many (input )?tokens|token count.*exceeds|string_above_max_length|too large to process|output limit was reached/i;
const UNSUPPORTED =
  /unsupported|not supported|unknown|unrecogni[sz]ed|unexpected|not (permitted|allowed)|extra|instead/i;
/** With less room than this for an answer, it is the request that has to shrink. */
const SHORTEST_ANSWER_TOKENS = 256;

/** An error answer from the model's server. */
export class Refusal extends Error {
  readonly status: number;
  /** The message with its code, type and parameter: servers differ in which of them names the cause. */
  readonly clues: string;
  readonly retryAfterMs: number | undefined;

  constructor(status: number, body: unknown, headers: Headers | undefined, apiKey: string | undefined) {
    const outer = Array.isArray(body) ? body[0] : body;
    const error = isObject(outer) ? (outer.error ?? outer) : outer;
    const { message, detail, details, code, type, param } = objectOf(error);
    const said = message ?? detail ?? error ?? "no reason given";
    const text = typeof said === "string" ? said : JSON.stringify(said);
    // The message is shown to every tenant, and some servers repeat the key in it.
    const shown = apiKey && apiKey.length >= 8 ? text.replaceAll(apiKey, "[key]") : text;
    super(storableText(shown.replace(/\s+/g, " ").slice(0, 400)));
    this.status = status;
    this.clues = [this.message, code, type, param].join(" ");
    this.retryAfterMs = retryAfter(headers ?? new Headers(), JSON.stringify([details, text]));
  }
}

/** Nothing is wrong with the document, and no run will get further until the server or its account recovers. */
export class Outage extends Postpone {
  /** The model that the server does not have, when that is the cause. */
  model: string | undefined;
}

/** Gemini gives its delay in the body alone. */
function retryAfter(headers: Headers, body: string): number | undefined {
  const header = headers.get("retry-after") ?? "";
  const ms = [
    Number.parseFloat(headers.get("retry-after-ms") ?? ""),
    /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now(),
    Number(/(?:"retryDelay":"|retry in )([\d.]+)s/.exec(body)?.[1]) * 1000,
  ].find(Number.isFinite);
  return ms === undefined ? undefined : Math.min(Math.max(Math.ceil(ms), 100), LONGEST_WAIT_MS);
}

/**
 * Includes the 429 for one request that is larger than a whole minute's allowance, which waiting never cures. Any other
 * 429 that speaks of too many tokens means the minute's, not this request's.
 */
export function isTooLong({ status, clues }: Refusal): boolean {
  if (status === 429) return /request (is )?too large/i.test(clues);
  return status === 413 || TOO_LONG.test(clues);
}

/** The dialect without the part that the refusal names, if it names one. */
export function withoutRefusedPart(dialect: Dialect, { status, clues }: Refusal): Dialect | undefined {
  if (![400, 404, 422, 500, 501].includes(status) || FILTERED.test(clues)) return undefined;
  if (dialect.temperature && /temperature/i.test(clues)) return { ...dialect, temperature: false };
  // The limit caps spending, so it goes only when the server has refused it under both its names.
  const refusesLimit =
    /max_(completion_)?tokens/.test(clues) &&
    UNSUPPORTED.test(clues) &&
    !/too large/.test(clues) &&
    !TOO_LONG.test(clues);
  if (dialect.token_limit !== "none" && refusesLimit) {
    return { ...dialect, token_limit: dialect.token_limit === "max_tokens" ? "max_completion_tokens" : "none" };
  }
  if (dialect.reasoning_effort !== false && /reasoning[_ .]effort/i.test(clues))
    return { ...dialect, reasoning_effort: false };
  if (/response[_ ]format|json[_ ](schema|object|mode)|structured output|grammar/i.test(clues)) {
    return withPlainerFormat(dialect);
  }
  if (dialect.system_role && /system\W* (role|message)|role.*system|developer instruction/i.test(clues)) {
    return { ...dialect, system_role: false };
  }
  return undefined;
}

/** A lower limit on the answer, if the refusal is of that limit's size and a useful one fits. */
export function lowerOutputLimit({ status, clues }: Refusal, limit: number): number | undefined {
  if (status !== 400 && status !== 422) return undefined;
  const number = (pattern: RegExp): number => Number(pattern.exec(clues)?.[1]);
  const namesLimit = /max_(completion_|new_)?tokens|in the completion|output tokens/.test(clues);
  if (!namesLimit || /limit was reached/.test(clues)) return undefined;
  const room = number(/context (?:length|size) is (?:only )?(\d+)/i) - number(/(\d+) (?:in the messages|input tokens)/);
  const ceiling = number(/(?:at most|less than or equal to|<=) `?(\d+)/);
  // "At least" is only a bound on the input, and lowering the limit by so little would take many requests.
  const half = /too large|at least \d+ input/.test(clues) ? Math.floor(limit / 2) : Number.NaN;
  const lower = (/at least \d+ input/.test(clues) ? [half] : [room, ceiling, half]).find(Number.isFinite);
  return lower !== undefined && lower < limit && lower >= SHORTEST_ANSWER_TOKENS ? lower : undefined;
}

/** A temperature out of range, or a schema that cannot be enforced, says nothing about other tenants' requests. */
export function blamesTheValue({ clues }: Refusal, temperature: number): boolean {
  if (/invalid[_ ](json[_ ])?schema/i.test(clues)) return true;
  return temperature !== 0 && /temperature/i.test(clues) && !/unsupported[_ ]parameter/i.test(clues);
}

export function withPlainerFormat(dialect: Dialect): Dialect | undefined {
  if (dialect.response_format === "none") return undefined;
  return { ...dialect, response_format: dialect.response_format === "json_schema" ? "json_object" : "none" };
}

/** Chooses what follows a refusal that neither a plainer nor a shorter request can get round. */
export function outcomeOf(refusal: Refusal, model: string, pauseMs: number): Outage | GiveUp {
  const { status, clues, retryAfterMs } = refusal;
  const said = `It answered ${status}: ${refusal.message}`;
  if (status === 402 || NO_CREDIT.test(clues) || (QUOTA_SPENT.test(clues) && retryAfterMs === undefined)) {
    return new Outage("MODEL_NO_CREDIT", `The model's account has no credit; add some. ${said}`, pauseMs);
  }
  if (status === 429) {
    const delayMs = retryAfterMs ?? Math.min(pauseMs, 2000);
    return new Outage("MODEL_RATE_LIMITED", `The model's server asked for a slower pace. ${said}`, delayMs);
  }
  if (status < 500 && FILTERED.test(clues)) {
    return new GiveUp("MODEL_REFUSED", `The model's content filter refused this document. ${said}`);
  }
  // This comes before the key, since a model that the key's project may not use is refused with a 403.
  if (status === 404 || status === 405 || /model_not_found/.test(clues)) {
    const remedy =
      "check its name (LARDER_MODEL or LARDER_EMBEDDING_MODEL), and that OPENAI_BASE_URL ends as the server wants, usually in /v1";
    const message = `The server has no model "${model}"; ${remedy}. ${said}`;
    return Object.assign(new Outage("MODEL_NOT_FOUND", message, pauseMs), { model });
  }
  if (status === 401 || status === 403 || BAD_KEY.test(clues)) {
    return new Outage("MODEL_BAD_KEY", `The model's server refused the key; correct OPENAI_API_KEY. ${said}`, pauseMs);
  }
  if (status >= 500 || status === 408 || status === 409) return unavailable(said, retryAfterMs);
  return new GiveUp("MODEL_REJECTED", `The model's server rejected the request. ${said}`);
}

export function unavailable(cause: string, delayMs = 0): Outage {
  return new Outage("MODEL_UNAVAILABLE", `The model's server is unavailable; work resumes with it. ${cause}`, delayMs);
}
