import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { ItemView } from "../../../../shared/record/items/item-view.ts";
import { API, api } from "../api/client.ts";
import { useApi } from "../api/queries.ts";
import { Loaded } from "../ui/states.tsx";
import type { Span } from "./find-evidence.ts";
import { MarkdownText } from "./markdown-text.tsx";
import { StoredText } from "./stored-text.tsx";

/** The Markdown is laid out all at once. A longer text is shown plain, a stretch at a time. */
const LONGEST_MARKDOWN = 400_000;

/** An item's text with its structure, where it has any. */
export function Reader({ item, text, spans }: { item: ItemView; text: string; spans: Span[] }): ReactNode {
  const markdown = useQuery({
    queryKey: ["markdown", item.id, item.run?.id],
    queryFn: () => (text.length > LONGEST_MARKDOWN ? text : api.text(`/items/${item.id}/text`, { format: "markdown" })),
    staleTime: Number.POSITIVE_INFINITY,
    gcTime: 0,
  });
  const assets = useApi(`/items/${item.id}/assets`, {
    enabled: markdown.data?.includes("![") ?? false,
    every: ({ data }) => data.some((asset) => asset.fetched_at === null) && 3000,
  });
  const stored = assets.data?.data.filter(({ content_hash, mime }) => content_hash && mime?.startsWith("image/")) ?? [];
  const pictures = new Map(stored.map(({ id, url }) => [url, `${API}/items/${item.id}/assets/${id}/file`]));
  const shown = { text, spans, language: item.fields.language };
  return (
    <Loaded query={markdown}>
      {(source) =>
        source === text ? <StoredText {...shown} /> : <MarkdownText {...shown} markdown={source} pictures={pictures} />
      }
    </Loaded>
  );
}

export function PdfPage({ itemId, page }: { itemId: string; page: number }): ReactNode {
  const [failed, setFailed] = useState(false);
  return (
    <figure className="card pdf-page">
      <figcaption className="review-label">Page {page} of the original</figcaption>
      {failed ? (
        <p className="soft">It could not be drawn. Use View original.</p>
      ) : (
        <img
          src={`${API}/items/${itemId}/page-image?page=${page}`}
          alt={`Page ${page}`}
          onError={() => setFailed(true)}
        />
      )}
    </figure>
  );
}
