import { STATUS_CODES } from "node:http";
import { eq } from "drizzle-orm";
import { LarderError, type Reason } from "../../shared/base/errors/larder-error.ts";
import { GiveUp, Retry } from "../../shared/base/errors/step-errors.ts";
import { isHomePage } from "../../shared/base/urls/home-page.ts";
import type { PoliteResponse } from "../../shared/net/hosts/polite-get.ts";
import { items } from "../../shared/platform/db/schema/items.ts";
import { one } from "../../shared/platform/db/sql.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import { recordSteps } from "../../shared/platform/queue/record-steps.ts";
import type { Step } from "../../shared/platform/queue/step.ts";
import type { FetchFacts } from "../../shared/record/pipeline/record-captures.ts";
import { recordFailedFetch } from "../../shared/record/pipeline/record-failure.ts";
import { nextRefetch, type Plan } from "./plan.ts";

const factsByError = new WeakMap<LarderError, FetchFacts>();

/** Keeps what the origin said with a failure, for its capture. */
export function withFacts(error: unknown, facts: FetchFacts): unknown {
  if (error instanceof LarderError) factsByError.set(error, facts);
  return error;
}

export function httpError({ status, url }: PoliteResponse): LarderError {
  const answer = `${new URL(url).host} answered ${status} ${STATUS_CODES[status] ?? ""}`.trimEnd();
  const remedy =
    status === 401 || status === 403 ? " If the site needs a login, add credentials for it and retry." : "";
  const passing = status === 408 || status === 425 || (status >= 500 && status !== 501);
  return new (passing ? Retry : GiveUp)("HTTP_ERROR", `${answer}.${remedy}`);
}

/** Many sites send a visitor to their home page in place of a 404. A link that always led there has not gone. */
export function goneToHomePage({ url, shown_url }: Plan, finalUrl: string): LarderError | undefined {
  if (shown_url === null || !isHomePage(finalUrl) || isHomePage(shown_url) || isHomePage(url)) return undefined;
  return new GiveUp("PAGE_GONE", `The page has gone: its address now leads to the home page, ${finalUrl}.`);
}

/** The item's schedule outlives a failure: a page that has gone may come back. */
export async function failFetch(tx: Tx, step: Step, reason: Reason, error: unknown): Promise<void> {
  const facts = error instanceof LarderError ? factsByError.get(error) : undefined;
  await recordFailedFetch(
    tx,
    step.subject_id,
    reason,
    reason.code === "ROBOTS_DISALLOWED" ? { robots_allowed: false } : facts,
  );
  if (reason.code === "TAKEN_DOWN") return;
  const { options } = await one(tx.select({ options: items.options }).from(items).where(eq(items.id, step.subject_id)));
  await recordSteps(tx, nextRefetch(step, options));
}
