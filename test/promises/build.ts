// Drives a built Larder from outside. Nothing here imports its source, so the same code drives every release.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { apiClient } from "../support/api-client.ts";
import { until } from "../support/until.ts";

const ENVIRONMENT = {
  PATH: process.env.PATH,
  TMPDIR: process.env.TMPDIR,
  LARDER_PORT: "0",
  LARDER_ONLY_HOSTS: "127.*",
  LARDER_ALLOW_PRIVATE: "127.0.0.1",
  LARDER_HOST_DELAY: "0",
  LARDER_LEASE: "5s",
  LARDER_RECONCILE_EVERY: "3s",
};

/** The command of the package in `folder`. Its data folder is `.larder` in `cwd`. */
export function larderIn(folder: string, cwd: string) {
  const main = join(folder, JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).bin.larder);

  function start(args: string[], env = {}) {
    const child = spawn(process.execPath, [main, ...args], { cwd, env: { ...ENVIRONMENT, ...env } });
    const state = { stdout: "", stderr: "", status: undefined };
    child.stdin.end();
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => (state[name] += text));
    const ended = new Promise((resolve) => child.once("close", (status) => resolve(Object.assign(state, { status }))));
    const printed = (pattern: RegExp) =>
      until(() => {
        const match = pattern.exec(state.stdout + state.stderr);
        if (!match && state.status !== undefined) throw new Error(`larder ${args[0]} ended early:\n${state.stderr}`);
        return match;
      }, `larder ${args[0]} to print ${pattern}`);
    return { child, ended, printed };
  }

  return {
    folder,
    attempt: (args: string[], env = {}) => start(args, env).ended,

    /** Returns the standard output of a command that must succeed. */
    async run(...args: string[]): Promise<string> {
      const { status, stdout, stderr } = await start(args).ended;
      if (status !== 0) throw new Error(`larder ${args.join(" ")} exited with ${status}:\n${stdout}${stderr}`);
      return stdout;
    },

    /** Starts `larder up`, and returns an API client with the admin token. */
    async up() {
      const { child, ended, printed } = start(["up"]);
      const stop = () => child.kill("SIGTERM") && ended;
      const [, url] = await printed(/Larder is ready at (\S+)/).catch(async (error) => {
        await stop();
        throw error;
      });
      return {
        ...apiClient(url, readFileSync(join(cwd, ".larder/admin-token"), "utf8").trim()),
        stop,
        /** Presses Ctrl-C until it stops, which abandons the work in hand. */
        async interrupt() {
          const presses = setInterval(() => child.kill("SIGINT"), 1200);
          child.kill("SIGINT");
          await ended.finally(() => clearInterval(presses));
        },
      };
    },
  };
}
