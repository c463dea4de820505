import { z } from "zod";
import type { Findings, Input } from "../input.ts";
import { escapeHtml, renderMarkup, wrap } from "../office/markup.ts";
import { TERMINAL_COLOURS } from "../prose/normalise.ts";
import { openingHeading } from "../prose/properties.ts";
import { decoded, unfenced } from "./decoded.ts";
import { readJson } from "./json.ts";
import { markdownToHtml } from "./markdown.ts";

const DATA_URL = /data:[\w/+.-]+;base64,[\w+/=]+/g;

const lines = z
  .union([z.string(), z.array(z.string())])
  .transform((text) => [text].flat().join("").replace(DATA_URL, "").replace(TERMINAL_COLOURS, ""))
  .catch("");
const output = z.object({
  text: lines,
  ename: lines,
  evalue: lines,
  data: z.record(z.string(), lines).catch({}),
});
const cell = z.object({ cell_type: z.string(), source: lines, input: lines, outputs: z.array(output).catch([]) });
const cells = z.object({ cells: z.array(cell) });
const notebook = z
  .union([
    cells,
    z
      .object({ worksheets: z.array(cells) })
      .transform((old) => ({ cells: old.worksheets.flatMap((sheet) => sheet.cells) })),
  ])
  .and(
    z.object({
      metadata: z
        .object({ title: lines, language_info: z.object({ name: lines }).optional() })
        .optional()
        .catch(undefined),
    }),
  );

/** A Jupyter notebook's prose, code and printed results. Pictures are left out, as in any other document. */
export async function readNotebook(input: Input): Promise<Findings> {
  const source = unfenced(await decoded(input));
  const book = notebook.safeParse(parseOrNothing(source)).data;
  if (!book) {
    const found = await readJson(input);
    const text = found.text?.replace(/[\w+/]{200,}=*/g, "");
    return { ...found, text, skipped: ["The notebook is damaged, and was read as plain JSON."] };
  }
  const language = book.metadata?.language_info?.name ?? "";
  const parts = book.cells.map(({ cell_type, source, input, outputs }) => {
    if (cell_type === "markdown" || cell_type === "heading") return renderMarkup(markdownToHtml(source));
    const code = `<pre><code class="language-${escapeHtml(language)}">${escapeHtml(source || input)}</code></pre>`;
    return renderMarkup(code + outputs.map(outputHtml).join(""));
  });
  const markdown = parts.flatMap((part) => part.markdown || []).join("\n\n");
  const heading = parts.find((part) => part.markdown.startsWith("# "));
  return {
    title: book.metadata?.title || openingHeading(heading?.text ?? ""),
    text: parts.flatMap((part) => part.text || []).join("\n\n"),
    markdown,
    metadata: { cell_count: book.cells.length, programming_language: language || undefined },
  };
}

function parseOrNothing(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

function outputHtml({ text, ename, evalue, data }: z.infer<typeof output>): string {
  if (data["text/markdown"]) return markdownToHtml(data["text/markdown"]);
  if (data["text/html"]) return wrap("div", data["text/html"]);
  // The plain form of a picture is only its object's name.
  if (Object.keys(data).some((type) => type.startsWith("image/"))) return "";
  const printed = text || data["text/latex"] || data["text/plain"] || (ename && `${ename}: ${evalue}`);
  return wrap("pre", escapeHtml(printed));
}
