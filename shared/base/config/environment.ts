import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { codeOf, LarderError, messageOf } from "../errors/larder-error.ts";
import type { Environment } from "./config.ts";
import { parseEnvFile } from "./env-file.ts";

/** The process's variables over those of `.env` in the working folder. This file is the only reader of either. */
export function readEnvironment(): Environment {
  return { ...readEnvFile(resolve(".env")), ...process.env };
}

/** Where to find programs, for a child process that should see none of the settings. */
export function searchPath(): string | undefined {
  return process.env.PATH;
}

function readEnvFile(path: string): Environment {
  try {
    return parseEnvFile(readFileSync(path));
  } catch (error) {
    // A folder named .env is a Python virtual environment.
    if (codeOf(error) === "ENOENT" || codeOf(error) === "EISDIR") return {};
    throw new LarderError("BAD_SETTING", `Cannot read ${path}: ${messageOf(error)}`, { cause: error });
  }
}

/** The pinned AWS SDK supports Node 20, but warns in every process that its later releases will not. */
export function silenceAwsNodeWarning(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
}
