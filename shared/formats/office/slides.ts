import type { Findings } from "../input.ts";
import { renderMarkup } from "./markup.ts";

/** The HTML of each slide, as pages. */
export function renderSlides(slides: string[]): Findings & { pageTexts: string[] } {
  const rendered = slides.map(renderMarkup);
  return {
    pageTexts: rendered.map((slide) => slide.text),
    markdown: rendered.flatMap((slide) => slide.markdown || []).join("\n\n---\n\n"),
    metadata: { page_count: slides.length },
  };
}
