import { Command } from "commander";
import { version } from "../../shared/base/package-paths.ts";
import { examples } from "./arguments.ts";
import * as commands from "./commands/index.ts";

/** The order of the help. A command that is not named here comes last. */
const GROUPS: Record<string, string[]> = {
  "Start:": ["up", "serve", "worker", "migrate", "mcp"],
  "Ingest:": ["add", "feed", "extract", "import"],
  "Items:": [
    "list",
    "show",
    "search",
    "passages",
    "cat",
    "review",
    "similar",
    "keep",
    "rule",
    "retry",
    "delete",
    "restore",
    "hold",
    "reinterpret",
    "backfill",
    "export",
  ],
  "Operate:": ["status", "check", "gc", "takedown", "tenant", "token"],
};

export function createProgram(): Command {
  const program = new Command("larder")
    .description("Fetch once, interpret for ever: keep the exact bytes of feeds, pages and files, and review them.")
    .version(version)
    .exitOverride()
    .showHelpAfterError("Add --help for usage and examples.")
    .addHelpText(
      "after",
      examples("larder up ~/papers --once", "larder up https://example.com/feed.xml", "larder help add"),
    );
  for (const register of Object.values(commands)) register(program);
  return arrangeHelp(program);
}

function arrangeHelp(program: Command): Command {
  const order = Object.values(GROUPS).flat();
  const place = (command: Command): number => (order.indexOf(command.name()) + 1 || order.length + 1) - 1;
  (program.commands as Command[]).sort((a, b) => place(a) - place(b));
  for (const command of program.commands) {
    command.helpGroup(Object.keys(GROUPS).find((name) => GROUPS[name]?.includes(command.name())) ?? "Operate:");
  }
  return program.commandsGroup("Operate:").helpCommand("help [command]", "Show a command's options and examples");
}
