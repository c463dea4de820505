import { once } from "node:events";
import { createServer } from "node:net";
import type { Config } from "../../../shared/base/config/config.ts";
import { codeOf, LarderError } from "../../../shared/base/errors/larder-error.ts";

/** Refuses at once an address that the API could not listen on, before a database is made for nothing. */
export async function assertCanListen({ server: { host, port } }: Config): Promise<void> {
  const probe = createServer((socket) => socket.destroy()).listen(port, host);
  try {
    await once(probe, "listening");
  } catch (error) {
    const causes: Record<string, string> = {
      EADDRINUSE: `Port ${port} on ${host} is already in use. Stop what uses it, or set LARDER_PORT (0 picks a free one).`,
      EACCES: `This user may not listen on port ${port}. Set LARDER_PORT to one above 1023.`,
    };
    const otherwise = `${host} is not an address of this machine. Set LARDER_HOST to one, such as 127.0.0.1 or 0.0.0.0.`;
    throw new LarderError("CANNOT_LISTEN", causes[codeOf(error) ?? ""] ?? otherwise, { cause: error });
  }
  await new Promise((resolve) => probe.close(resolve));
}
