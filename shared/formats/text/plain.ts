import type { Findings, Input } from "../input.ts";
import { openingHeading } from "../prose/properties.ts";
import { decoded } from "./decoded.ts";

export async function readPlainText(input: Input): Promise<Findings> {
  const lines = (await decoded(input)).split(/\r\n?|\n/);
  const text = lines.map((line) => line.trimEnd()).join("\n");
  return { title: openingHeading(text), text };
}
