// One line for each command. Every export is a `(program: Command) => void` that adds it.
export { tenantCommand } from "./tenant.ts";
