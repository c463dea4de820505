import { desc, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { newId } from "../../platform/db/ids.ts";
import { prompts } from "../../platform/db/schema/models.ts";
import { columnsFor } from "../../platform/db/sql.ts";
import type { Tx } from "../../platform/db/transaction.ts";

export const DEFAULT_PROMPT = "default";

export const promptView = z.object({
  name: z.string(),
  version: z.int(),
  instructions: z.string(),
  built_in: z.boolean(),
  created_at: z.iso.datetime().nullable(),
});
export type Prompt = z.infer<typeof promptView>;

/** Runs name this version, and tenants number their own after it, so its text never changes. */
const BUILT_IN: Prompt = {
  name: DEFAULT_PROMPT,
  version: 1,
  instructions: [
    "You catalogue documents for an archive.",
    "Report only what the document itself says, and add nothing from your own knowledge.",
    "Write the summaries in the document's language, in plain factual prose.",
    "Give up to eight tags for its main subjects, and list only the entities that matter to it.",
  ].join(" "),
  built_in: true,
  created_at: null,
};

const COLUMNS = { ...columnsFor(promptView.omit({ built_in: true }), prompts), built_in: sql<boolean>`false` };

/** The newest version of each prompt. */
export async function listPrompts(tx: Tx): Promise<Prompt[]> {
  const own = await tx
    .selectDistinctOn([prompts.name], COLUMNS)
    .from(prompts)
    .orderBy(prompts.name, desc(prompts.version));
  return [...new Map([BUILT_IN, ...own].map((prompt) => [prompt.name, prompt])).values()];
}

/** Oldest first. */
export async function promptVersions(tx: Tx, name: string): Promise<Prompt[]> {
  const own = await tx.select(COLUMNS).from(prompts).where(eq(prompts.name, name)).orderBy(prompts.version);
  return name === DEFAULT_PROMPT ? [BUILT_IN, ...own] : own;
}

export async function getPrompt(tx: Tx, name: string, version: number | undefined): Promise<Prompt> {
  const prompt = (await promptVersions(tx, name)).findLast((each) => each.version === (version ?? each.version));
  if (prompt) return prompt;
  const known = (await listPrompts(tx)).map((each) => `"${each.name}" (up to version ${each.version})`).join(", ");
  const wanted = version === undefined || version === 1 ? `"${name}"` : `"${name}" of version ${version}`;
  throw new GiveUp("UNKNOWN_PROMPT", `There is no prompt ${wanted}. Use ${known}, or add it at /prompts.`);
}

/** Saving the newest text again adds no version, so a deployment script can send its prompts every time. */
export async function savePrompt(tx: Tx, name: string, instructions: string): Promise<Prompt> {
  await tx.lock(`prompt ${name}`);
  const newest = (await promptVersions(tx, name)).at(-1);
  if (newest?.instructions === instructions) return newest;
  const version = (newest?.version ?? 0) + 1;
  await tx.insert(prompts).values({ id: newId(), name, version, instructions });
  return getPrompt(tx, name, version);
}
