// One line for each command. Every export is a `(program: Command) => void` that adds it.

export { addCommand } from "./add.ts";
export { backfillCommand } from "./backfill.ts";
export { catCommand } from "./cat.ts";
export { checkCommand } from "./check.ts";
export { deleteCommands } from "./delete.ts";
export { doctorCommand } from "./doctor.ts";
export { exportCommand } from "./export.ts";
export { extractCommand } from "./extract.ts";
export { feedCommand } from "./feed.ts";
export { gcCommand } from "./gc.ts";
export { groupCommands } from "./groups.ts";
export { hostCommand } from "./host.ts";
export { importCommand } from "./import.ts";
export { listCommand, passagesCommand, searchCommand, showCommand } from "./items.ts";
export { mcpCommand } from "./mcp.ts";
export { migrateCommand, serveCommand, workerCommand } from "./parts.ts";
export { reinterpretCommand } from "./reinterpret.ts";
export { retryCommand, reviewCommand } from "./review.ts";
export { ruleCommand } from "./rule.ts";
export { statusCommand } from "./status.ts";
export { takedownCommand } from "./takedown.ts";
export { tenantCommand } from "./tenant.ts";
export { tokenCommand } from "./token.ts";
export { upCommand } from "./up.ts";
export { capturesCommand, refetchCommand } from "./versions.ts";
