import type { Command } from "commander";
import { repeated } from "./arguments.ts";

export interface SelectorOptions {
  contentSelector?: string;
  dropSelector?: string[];
}

export function withSelectorOptions(command: Command): Command {
  return command
    .option("--content-selector <css>", "the main text of a web page")
    .option("--drop-selector <css>", "what to leave out of its text; may be repeated", repeated);
}

/** Under the API's names. What was not given is undefined. */
export function selectorsIn({ contentSelector, dropSelector }: SelectorOptions) {
  return { content_selector: contentSelector, drop_selectors: dropSelector };
}
