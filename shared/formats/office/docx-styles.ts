import { childOf, elementsOf, findAll, type XmlElement } from "../xml-tree.ts";
import type { ListPlace } from "./markup.ts";

const MAX_INHERITANCE = 10;

export function valueAt(parent: XmlElement | undefined, ...path: string[]): string | undefined {
  return childOf(parent, ...path)?.attributes.val;
}

/** Says what a Word paragraph is, from its own properties and its styles. It counts list items as it goes. */
export class ParagraphStyles {
  readonly #styles: Map<string | undefined, XmlElement>;
  readonly #lists: Map<string | undefined, XmlElement | undefined>;
  readonly #counts = new Map<string, number[]>();

  constructor(styles: XmlElement | undefined, numbering: XmlElement | undefined) {
    this.#styles = new Map(findAll(styles, "style").map((style) => [style.attributes.styleId, style]));
    const abstract = new Map(findAll(numbering, "abstractNum").map((each) => [each.attributes.abstractNumId, each]));
    const lists = findAll(numbering, "num");
    this.#lists = new Map(lists.map((each) => [each.attributes.numId, abstract.get(valueAt(each, "abstractNumId"))]));
  }

  /** 0 for the title, 1 to 6 for a heading. Style ids are translated, but their names are always English. */
  headingLevel(paragraph: XmlElement): number | undefined {
    for (const each of this.#chain(paragraph)) {
      const name = (valueAt(each, "name") ?? "").toLowerCase();
      if (name === "title") return 0;
      const level = Number(/^heading (\d)$/.exec(name)?.[1] ?? Number(valueAt(each, "pPr", "outlineLvl")) + 1);
      if (level > 0) return level < 10 ? Math.min(level, 6) : undefined;
    }
    return undefined;
  }

  listPlace(paragraph: XmlElement): ListPlace | undefined {
    const chain = this.#chain(paragraph);
    const inherited = (name: string): string | undefined =>
      chain.map((each) => valueAt(each, "pPr", "numPr", name)).find(Boolean);
    const id = inherited("numId");
    if (!id || id === "0") return undefined;
    const level = Math.max(0, Math.min(8, Number(inherited("ilvl")) || 0));
    const format = elementsOf(this.#lists.get(id), "lvl").find((each) => each.attributes.ilvl === String(level));
    if (["bullet", "none", undefined].includes(valueAt(format, "numFmt"))) return { level };
    const counts = (this.#counts.get(id) ?? []).slice(0, level + 1);
    counts[level] = (counts[level] ?? (Number(valueAt(format, "start")) || 1) - 1) + 1;
    this.#counts.set(id, counts);
    return { level, number: counts[level] };
  }

  /** The paragraph, its style, and the styles on which that is based. */
  #chain(paragraph: XmlElement): XmlElement[] {
    const chain = [paragraph];
    let id = valueAt(paragraph, "pPr", "pStyle");
    while (id && chain.length < MAX_INHERITANCE) {
      const style = this.#styles.get(id);
      if (style) chain.push(style);
      id = valueAt(style, "basedOn");
    }
    return chain;
  }
}
