import type { ReactNode } from "react";
import { webUrl } from "../format/words.ts";

/** Every address that came from outside goes through here: one that is not http or https stays text. */
export function ExternalLink({ url, children = url }: { url: string; children?: ReactNode }): ReactNode {
  const href = webUrl(url)?.href;
  if (!href) return children;
  return (
    <a href={href} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}
