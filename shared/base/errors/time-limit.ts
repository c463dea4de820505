import { type Context, createContext, runInContext } from "node:vm";
import { codeOf } from "./larder-error.ts";

let scope: Context | undefined;

/** For work with a user's regular expression. One can backtrack for years, and only a script's timeout interrupts it. */
export function withinTimeLimit<T>(ms: number, work: () => T, tooSlow: () => Error): T {
  scope ??= createContext();
  scope.work = work;
  try {
    return runInContext("work()", scope, { timeout: ms });
  } catch (error) {
    throw codeOf(error) === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? tooSlow() : error;
  } finally {
    scope.work = undefined;
  }
}
