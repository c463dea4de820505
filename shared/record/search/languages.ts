import type { Tx } from "../../platform/db/transaction.ts";
import { addTallies, readTallies } from "../sources/usage.ts";
import type { Clause } from "./query.ts";
import { parseQuery } from "./query.ts";
import { stemLanguage } from "./stems.ts";

// The fields of an item that is not stemmed as English end with a token such as @de. No word holds an @.

const TALLY = "language:";

export function withLanguage(stream: string, language: unknown): string {
  const code = stemLanguage(language);
  return code === "en" ? stream : `${stream}@${code} `;
}

/** From a stream, or from its last few characters. */
export function languageOfStream(stream: string): string {
  return /@(\w+) $/.exec(stream)?.[1] ?? "en";
}

/** Records which languages the tenant has, so that a query is stemmed for no others. */
export async function noteLanguages(tx: Tx, languages: unknown[]): Promise<void> {
  const others = languages.map(stemLanguage).filter((code) => code !== "en");
  await addTallies(tx, Object.fromEntries(others.map((code) => [TALLY + code, 1])));
}

/** Parses a query, with its words stemmed for the languages of the tenant's items. */
export async function readQuery(tx: Tx, query: string): Promise<Clause[]> {
  return parseQuery(query, Object.keys(await readTallies(tx, TALLY)));
}
