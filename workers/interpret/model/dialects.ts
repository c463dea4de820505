import { and, eq, gt } from "drizzle-orm";
import type { Context } from "../../../shared/platform/context/context.ts";
import { sha256 } from "../../../shared/platform/db/ids.ts";
import { FULL_DIALECT } from "../../../shared/platform/db/json/model-dialect.ts";
import { model_dialects } from "../../../shared/platform/db/schema/models.ts";
import { ago, NOW } from "../../../shared/platform/db/sql.ts";
import type { Ports } from "./conversation.ts";

/** Shares what one worker learned with all. It is forgotten after a week, as servers are upgraded. */
export function rememberedDialects({ db }: Context, baseUrl: string): Ports["dialects"] {
  const server = sha256(baseUrl);
  return {
    async recall(model) {
      const isFresh = gt(model_dialects.learned_at, ago(7 * 24 * 3600_000));
      const [row] = await db.system((tx) =>
        tx
          .select()
          .from(model_dialects)
          .where(and(eq(model_dialects.server_hash, server), eq(model_dialects.model, model), isFresh)),
      );
      return row?.dialect ?? FULL_DIALECT;
    },
    async remember(model, dialect) {
      await db.system((tx) =>
        tx
          .insert(model_dialects)
          .values({ server_hash: server, model, dialect })
          .onConflictDoUpdate({
            target: [model_dialects.server_hash, model_dialects.model],
            set: { dialect, learned_at: NOW },
          }),
      );
    },
  };
}
