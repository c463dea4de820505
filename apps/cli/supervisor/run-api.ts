import { readAdminToken } from "../../../shared/platform/context/data-folder.ts";
import { startApi } from "../../api/server.ts";
import { API_EXTENSIONS } from "../api-extensions.ts";
import { note } from "../output/print.ts";
import { Callers } from "./callers.ts";
import { claim } from "./claim.ts";
import { type Part, runPart } from "./part.ts";
import { assertCanListen } from "./port.ts";

/** `larder serve`. */
export function runApi(migrate: boolean): Promise<never> {
  return runPart({
    name: "api",
    migrate,
    check: assertCanListen,
    async start(context, supervised): Promise<Part> {
      const api = await startApi(context, API_EXTENSIONS);
      if (supervised) return api;

      // So that commands on this data folder find it. Of several APIs there, the first is the one they use.
      const { config } = context;
      const callers = new Callers();
      const token = await readAdminToken(config);
      const databaseUrl = config.services.databaseUrl ?? "";
      callers.announce({ url: api.url, token, databaseUrl, pid: process.pid, onDemand: false });
      const held = await claim(config.server.dataDir, "serve", callers.accept);
      note(`Larder is ready at ${api.url}`);
      return {
        url: api.url,
        async stop(): Promise<void> {
          await held?.release();
          await api.stop();
        },
      };
    },
  });
}
