import { escapeMarkdown, headingLine, type Rendered } from "./inline-text.ts";
import type { MainContent } from "./main-content.ts";
import type { Illustration } from "./pictures.ts";
import { render } from "./render.ts";
import type { Title } from "./title.ts";
import { type Node, type Tree, walk } from "./tree.ts";

/** Up to this length a text is too slight to stand without its heading. */
const SLIGHT = 300;

function isMidway(tree: Tree, top: Node, heading: Node): boolean {
  let before = 0;
  walk(tree, top, (node) => {
    if (node.index < heading.index && !node.contains(heading)) before += node.ownProse;
    return node.index < heading.index;
  });
  return top.contains(heading) && (before > SLIGHT || top === heading);
}

/**
 * Renders the main content under its headline. The plain text of an article is its body alone, as the headline is
 * the title; the Markdown is for reading, and always starts with it.
 */
export function composeText(
  tree: Tree,
  { top, kind }: MainContent,
  { heading, text }: Title,
  base: string | null,
  illustrations: Illustration[],
): Rendered {
  if (!heading || !text || isMidway(tree, top, heading)) return render(tree, top, base, illustrations);
  heading.dropped = true;
  const body = render(tree, top, base, illustrations);
  return {
    text: kind === "article" && body.text.length > SLIGHT ? body.text : `${text}\n\n${body.text}`.trimEnd(),
    markdown: `${headingLine(1, escapeMarkdown(text))}\n\n${body.markdown}`.trimEnd(),
  };
}
