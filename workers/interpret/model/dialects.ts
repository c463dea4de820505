import type { Context } from "../../../shared/platform/context/context.ts";
import { sha256 } from "../../../shared/platform/db/ids.ts";
import { type Dialect, FULL_DIALECT } from "../../../shared/platform/db/json/model-dialect.ts";
import type { Ports } from "./conversation.ts";

/** Shares what one worker learned with all. It is forgotten after a week, as servers are upgraded. */
export function rememberedDialects({ db }: Context, baseUrl: string): Ports["dialects"] {
  const server = sha256(baseUrl);
  return {
    async recall(model) {
      const row = await db.system((tx) =>
        tx.row<{ dialect: Dialect }>(
          `select dialect from model_dialects
           where server_hash = $1 and model = $2 and learned_at > now() - interval '7 days'`,
          [server, model],
        ),
      );
      return row?.dialect ?? FULL_DIALECT;
    },
    async remember(model, dialect) {
      await db.system((tx) =>
        tx.insertRaw(
          "model_dialects",
          [{ server_hash: server, model, dialect }],
          "on conflict (server_hash, model) do update set dialect = excluded.dialect, learned_at = now()",
        ),
      );
    },
  };
}
