import { z } from "zod";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { recordAudit } from "../../../shared/platform/audit.ts";
import { listPrompts, promptVersions, promptView, savePrompt } from "../../../shared/record/model/prompts.ts";
import { route } from "../route.ts";
import { pageOf } from "../schemas.ts";

const MAX_INSTRUCTIONS = 50_000;

export const promptRoutes = [
  route({
    method: "POST",
    path: "/prompts",
    summary: "Add a prompt, or the next version of one. New items use the newest version of `default`.",
    access: "manage",
    body: z.strictObject({
      name: z
        .string()
        .regex(/^[\p{L}\p{N}][\p{L}\p{N}._-]{0,99}$/u, "expected up to 100 letters, digits, dots or dashes"),
      instructions: z.string().trim().min(1).max(MAX_INSTRUCTIONS),
    }),
    status: 201,
    response: promptView,
    handle: ({ tenant, principal, body }) =>
      tenant(async (tx) => {
        const prompt = await savePrompt(tx, body.name, body.instructions);
        const details = { name: prompt.name, version: prompt.version };
        await recordAudit(tx, principal.actor, [{ action: "prompt.saved", details }]);
        return prompt;
      }),
  }),
  route({
    method: "GET",
    path: "/prompts",
    summary: "List the newest version of each prompt.",
    access: "read",
    response: pageOf(promptView),
    handle: async ({ tenant }) => ({ data: await tenant(listPrompts), next_cursor: null }),
  }),
  route({
    method: "GET",
    path: "/prompts/{name}",
    summary: "List every version of a prompt, oldest first.",
    access: "read",
    response: pageOf(promptView),
    async handle({ tenant, params: { name } }) {
      const data = await tenant((tx) => promptVersions(tx, name));
      if (data.length === 0) throw new LarderError("NOT_FOUND", `There is no prompt "${name}".`, { status: 404 });
      return { data, next_cursor: null };
    },
  }),
];
