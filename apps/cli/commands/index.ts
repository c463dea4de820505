// One line for each command. Every export is a `(program: Command) => void` that adds it.
export { extractCommand } from "./extract.ts";
export { tenantCommand } from "./tenant.ts";
