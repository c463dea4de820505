import { isShortNumber } from "../prose/formulas.ts";
import { childOf, elementsOf, findAll, textOf, type XmlElement } from "../xml-tree.ts";
import type { ListPlace } from "./markup.ts";
import { numeral, styleNamed } from "./numbering.ts";

const MAX_INHERITANCE = 10;

export function valueAt(parent: XmlElement | undefined, ...path: string[]): string | undefined {
  return childOf(parent, ...path)?.attributes.val;
}

/** Says what a Word paragraph is, from its own properties and its styles. It counts list items as it goes. */
export class ParagraphStyles {
  readonly #styles: Map<string | undefined, XmlElement>;
  readonly #lists: Map<string | undefined, { own: XmlElement; shared: XmlElement | undefined }>;
  /** Lists that share a definition count on from each other, unless one restarts. */
  readonly #counts = new Map<XmlElement | undefined, number[]>();
  readonly #begun = new Set<string>();

  constructor(styles: XmlElement | undefined, numbering: XmlElement | undefined) {
    this.#styles = new Map(findAll(styles, "style").map((style) => [style.attributes.styleId, style]));
    const abstract = new Map(findAll(numbering, "abstractNum").map((each) => [each.attributes.abstractNumId, each]));
    const lists = findAll(numbering, "num");
    this.#lists = new Map(
      lists.map((own) => [own.attributes.numId, { own, shared: abstract.get(valueAt(own, "abstractNumId")) }]),
    );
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
    const level = Math.max(0, Math.min(8, Math.floor(Number(inherited("ilvl"))) || 0));
    const { own, shared } = this.#lists.get(id) ?? {};
    const ofLevel = (parent: XmlElement | undefined, name: string, at: number): XmlElement | undefined =>
      elementsOf(parent, name).find((each) => each.attributes.ilvl === String(at));
    const formatOf = (at: number): XmlElement | undefined =>
      childOf(ofLevel(own, "lvlOverride", at), "lvl") ?? ofLevel(shared, "lvl", at);
    const startOf = (at: number): number => Number(valueAt(formatOf(at), "start") ?? 1) || 0;
    if (["bullet", "none", undefined].includes(valueAt(formatOf(level), "numFmt"))) return { level };

    const counts = (this.#counts.get(shared) ?? []).slice(0, level + 1);
    const restart = this.#begun.has(`${id} ${level}`)
      ? undefined
      : valueAt(ofLevel(own, "lvlOverride", level), "startOverride");
    counts[level] = restart ? Number(restart) || 0 : (counts[level] ?? startOf(level) - 1) + 1;
    this.#counts.set(shared, counts);
    this.#begun.add(`${id} ${level}`);
    const pattern = valueAt(formatOf(level), "lvlText")?.slice(0, 100) ?? `%${level + 1}.`;
    const label = pattern.replace(/%([1-9])/g, (_, place) =>
      numeral(counts[place - 1] ?? startOf(place - 1), styleNamed(valueAt(formatOf(place - 1), "numFmt"))),
    );
    return { level, label };
  }

  /** "sup" or "sub" for a run that is raised or lowered, by itself or by its style. */
  shiftOf(run: XmlElement): string | undefined {
    const style = this.#styles.get(valueAt(run, "rPr", "rStyle") ?? "");
    const offset = Number.parseFloat(valueAt(run, "rPr", "position") ?? "");
    if (offset && isShortNumber(textOf(childOf(run, "t")))) return offset > 0 ? "sup" : "sub";
    return /^su[bp]/.exec(valueAt(run, "rPr", "vertAlign") ?? valueAt(style, "rPr", "vertAlign") ?? "")?.[0];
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
