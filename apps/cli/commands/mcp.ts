import { finished } from "node:stream/promises";
import type { Command } from "commander";
import { examples } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { note } from "../output/print.ts";
import { loadConfig } from "../settings.ts";

export function mcpCommand(program: Command): void {
  program
    .command("mcp")
    .description("Serve Larder's tools to an MCP client over stdio")
    .addHelpText(
      "after",
      examples(
        "LARDER_DATA_DIR=~/larder larder mcp",
        "LARDER_URL=https://larder.example.com LARDER_TOKEN=TOKEN larder mcp",
      ),
    )
    .action(async () => {
      const { serveStdio } = await import("@modelcontextprotocol/server/stdio");
      const { createMcpServer } = await import("../../mcp/server.ts");
      const { mcpAccess } = await import("../client/mcp-access.ts");
      const { mcpWaitMs } = (await loadConfig()).downstream;
      await withServer(async (client) => {
        const access = mcpAccess(client, mcpWaitMs);
        const served = serveStdio(() => createMcpServer(access), {
          onerror: (error) => note(`larder: ${error.message}`),
        });
        if (process.stdin.isTTY) note("Waiting for an MCP client on stdin. Press Ctrl-D to stop.");
        await finished(process.stdin, { writable: false }).catch(() => {});
        await served.close();
      });
    });
}
