// Office's own markup for equations, as one line of HTML.
import { fraction, grouped } from "../prose/formulas.ts";
import { childOf, elementsOf, findAll, textOf, type XmlElement } from "../xml-tree.ts";
import { escapeHtml } from "./markup.ts";

export function equationHtml(math: XmlElement): string {
  return escapeHtml(lineOf(math));
}

function lineOf(element: XmlElement | undefined): string {
  if (!element || element.name.endsWith("Pr") || element.name === "del") return "";
  // Each is written once, or nested equations would take exponential time.
  const written = new Map<string, string>();
  const part = (name: string): string =>
    written.set(name, written.get(name) ?? lineOf(childOf(element, name))).get(name) ?? "";
  const parts = (name: string): string[] => elementsOf(element, name).map(lineOf);
  const setting = (name: string): string | undefined => childOf(element, `${element.name}Pr`, name)?.attributes.val;
  const script = (sign: string, name: string): string => (part(name) ? sign + grouped(part(name)) : "");
  switch (element.name) {
    case "r":
      return findAll(element, "t").map(textOf).join("");
    case "f":
      return setting("type") === "noBar" ? `${part("num")} choose ${part("den")}` : fraction(part("num"), part("den"));
    case "sSup":
    case "sSub":
    case "sSubSup":
      return grouped(part("e")) + script("_", "sub") + script("^", "sup");
    case "sPre":
      return `${script("_", "sub")}${script("^", "sup")} ${part("e")}`;
    case "limLow":
      return `${part("e")}${script("_", "lim")} `;
    case "limUpp":
      return `${part("e")}${script("^", "lim")} `;
    case "rad":
      return part("deg") ? `${grouped(part("e"))}^(1/${part("deg")})` : `√${grouped(part("e"))}`;
    case "nary":
      return `${setting("chr") ?? "∫"}${script("_", "sub")}${script("^", "sup")} ${part("e")}`;
    case "d":
      return `${setting("begChr") ?? "("}${parts("e").join(setting("sepChr") ?? "|")}${setting("endChr") ?? ")"}`;
    case "func":
      return `${part("fName").trim()} ${part("e")}`;
    case "acc":
      return part("e") + (setting("chr") ?? "\u0302");
    case "m":
      return `[${parts("mr").join("; ")}]`;
    case "mr":
      return parts("e").join(", ");
    case "eqArr":
      return parts("e").join("; ");
    case "oMathPara":
      return parts("oMath").join("; ");
    default:
      return row(elementsOf(element));
  }
}

/** A fraction, or an exponent, must not run into the term beside it. */
function row(elements: XmlElement[]): string {
  let [line, wasRun] = ["", true];
  for (const element of elements) {
    const [term, isRun] = [lineOf(element), element.name === "r"];
    if (!term) continue;
    const wouldMerge = isRun ? !wasRun && /^[\p{L}\d]/u.test(term) : /^\d/.test(term) || element.name === "f";
    line += (wouldMerge && /[\p{L}\d]$/u.test(line) ? " " : "") + term;
    wasRun = isRun;
  }
  return line;
}
