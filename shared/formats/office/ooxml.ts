// What DOCX, XLSX and PPTX share: relationships between parts, and document properties.
import { posix } from "node:path";
import type { Findings } from "../input.ts";
import { isoDate, realAuthor, realTitle } from "../prose/properties.ts";
import { elementsOf, findAll, findFirst, textOf, type XmlElement } from "../xml-tree.ts";
import { type Container, resolvePart } from "./container.ts";

export interface Relationships {
  /** A part's name, or a URL outside the file. */
  target(id: string | undefined): string | undefined;
  /** By the last word of the type's URI, which is the same in strict and transitional files. */
  ofType(type: string): string[];
}

export async function relationshipsOf(container: Container, part: string): Promise<Relationships> {
  const xml = await container.optionalXml(posix.join(posix.dirname(part), "_rels", `${posix.basename(part)}.rels`));
  const all = findAll(xml, "Relationship").map(({ attributes: { Id, Type = "", Target = "", TargetMode } }) => ({
    id: Id,
    type: posix.basename(Type),
    target: TargetMode === "External" ? Target : resolvePart(part, Target),
  }));
  const targets = new Map(all.map(({ id, target }) => [id, target]));
  return {
    target: (id) => targets.get(id),
    ofType: (type) => all.filter((each) => each.type === type).map((each) => each.target),
  };
}

export async function mainPart(container: Container, usualName: string): Promise<string> {
  return (await relationshipsOf(container, "")).ofType("officeDocument")[0] ?? usualName;
}

export async function coreProperties(container: Container): Promise<Findings> {
  const core = await container.optionalXml("docProps/core.xml");
  const value = (name: string): string => textOf(findFirst(core, name));
  return {
    title: realTitle(value("title")),
    author: realAuthor(value("creator")),
    published_at: isoDate(value("created")),
  };
}

/** The children, with only one of the forms in which a text box or shape is saved for newer and older programs. */
export function shownElements(parent: XmlElement | undefined): XmlElement[] {
  return parent?.name === "AlternateContent" ? elementsOf(parent).slice(0, 1) : elementsOf(parent);
}
