import { compile, type Options } from "css-select";
import { messageOf } from "../../base/errors/larder-error.ts";
import { GiveUp } from "../../base/errors/step-errors.ts";
import { Role } from "./roles.ts";
import { childrenOf, commonAncestor, keepOnly, labelOf, Node, TEXT, type Tree, walk } from "./tree.ts";

type Adapter = NonNullable<Options<Node, Node>["adapter"]>;

/** Lets css-select read the flat tree. Its root is both `<html>` and `<body>`, so it is given a parent for the first. */
function adapterFor(tree: Tree): Adapter {
  const html = new Node("html", null, -1);
  html.attributes = tree.root.attributes;
  const children = new Map([[html, [tree.root]]]);
  const getChildren = (node: Node): Node[] => {
    const found = children.get(node) ?? childrenOf(tree, node);
    children.set(node, found);
    return found;
  };
  return {
    isTag: (node): node is Node => node.tag !== TEXT,
    getName: (node) => node.tag,
    getAttributeValue: (node, name) => node.attribute(name),
    hasAttrib: (node, name) => node.attribute(name) !== undefined,
    getParent: (node) => (node === html ? null : (node.parent ?? html)),
    getChildren,
    getSiblings: (node) => (node.parent ? getChildren(node.parent) : [node]),
    getText: (node) => labelOf(tree, node),
    removeSubsets: (nodes) => nodes,
  };
}

/** The outermost elements that match, in the page's order. */
function select(tree: Tree, selector: string): Node[] {
  let matches: (node: Node) => boolean;
  try {
    matches = compile<Node, Node>(selector, { adapter: adapterFor(tree) });
  } catch (error) {
    throw new GiveUp("INVALID_SELECTOR", `"${selector}" is not a CSS selector (${messageOf(error)}). Correct it.`);
  }
  const found: Node[] = [];
  walk(tree, tree.root, (node) => {
    if (node.tag === TEXT) return false;
    if (!matches(node)) return true;
    found.push(node);
    return false;
  });
  return found;
}

/** Removes what the user named. All are found first, so that one selector cannot change what another matches. */
export function dropSelected(tree: Tree, selectors: readonly string[]): void {
  for (const match of selectors.flatMap((selector) => select(tree, selector))) {
    for (const node of tree.nodes.slice(match.index, match.end)) {
      node.dropped = true;
      node.role = Role.removed;
      if (node.tag === TEXT) node.text = "";
    }
  }
}

/** Keeps the matches whole, but for what is hidden in them, and returns the element that holds them all. */
export function keepSelected(tree: Tree, selector: string): Node | null {
  const matches = select(tree, selector);
  if (matches.length === 0) return null;
  const top = matches.reduce(commonAncestor);
  keepOnly(tree, top, matches);
  for (const match of matches) {
    walk(tree, match, (node) => {
      if (node !== match && node.role & Role.hidden) node.dropped = true;
      return true;
    });
  }
  return top;
}
