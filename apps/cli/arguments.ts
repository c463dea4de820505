import { InvalidArgumentError } from "commander";
import { LarderError, messageOf } from "../../shared/base/errors/larder-error.ts";

/** The command was typed wrongly: exit status 2. */
export class UsageError extends LarderError {
  constructor(message: string) {
    super("USAGE", message);
  }
}

/** Makes an option's parser of a setting's: `.option("--limit <n>", "…", parsedBy(integer(1)))`. */
export function parsedBy<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(`Larder ${messageOf(error)}.`);
    }
  };
}

/** For an option that may be given several times. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** For `.addHelpText("after", examples("larder …"))`. */
export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}
