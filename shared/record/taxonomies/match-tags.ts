export interface Vocabulary {
  name: string;
  description: string | null;
  /** A closed taxonomy admits no tags but its own. */
  closed: boolean;
  tags: string[];
}

export const MAX_TAG_LENGTH = 100;

/** "AI", "ai" and "#A.I." share a key; "C", "C#" and "C++" do not, nor do "1.5" and "15". */
export function tagKey(tag: string): string {
  return tidyTag(tag)
    .normalize("NFKD")
    .replace(/(?<=\p{Script=Latin})\p{M}+/gu, "")
    .toLowerCase()
    .replaceAll("&", "and")
    .replace(/(?<!\d)\.|\.(?!\d)|[^\p{L}\p{M}\p{N}\p{So}+#.]/gu, "");
}

export function tidyTag(tag: string): string {
  return tag
    .replace(/^[\s#]+/, "")
    .replace(/\s+/g, " ")
    .trim();
}

export interface MatchedTag {
  name: string;
  taxonomy: string;
  isNew: boolean;
}

/**
 * Makes the function that spells a proposed tag as the taxonomies do. A new one joins the expandable taxonomy that it
 * asks for, else the first; with none expandable it is refused.
 */
export function tagMatcher(taxonomies: Vocabulary[]): (tag: string, taxonomy?: string) => MatchedTag | undefined {
  const known = new Map<string, MatchedTag>();
  for (const { name: taxonomy, tags } of taxonomies.toReversed()) {
    for (const name of tags) known.set(tagKey(name), { name, taxonomy, isNew: false });
  }
  const expandable = taxonomies.filter((each) => !each.closed);
  return (tag, asked) => {
    const key = tagKey(tag);
    const home = expandable.find((each) => each.name === asked) ?? expandable[0];
    if (home && key !== "" && tag.length <= MAX_TAG_LENGTH && !known.has(key)) {
      known.set(key, { name: tidyTag(tag), taxonomy: home.name, isNew: true });
    }
    return known.get(key);
  };
}
