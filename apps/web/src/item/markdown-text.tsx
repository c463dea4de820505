import type { MarkedToken, Token, Tokens } from "marked";
import { Fragment, type ReactNode, useEffect, useMemo, useRef } from "react";
import { ExternalLink } from "../ui/external-link.tsx";
import { alignMarkdown, type Leaf, spansIn, squeezeSpans } from "./align-markdown.ts";
import type { Span } from "./find-evidence.ts";
import { languageTag, marked, StoredText } from "./stored-text.tsx";
import "./markdown-text.css";

interface MarkdownTextProps {
  markdown: string;
  text: string;
  /** In `text`. */
  spans: Span[];
  language: string | null;
  /** By their original addresses, where the stored pictures are served. No other is loaded. */
  pictures: Map<string, string>;
}

interface Reading extends Pick<MarkdownTextProps, "spans" | "pictures"> {
  leaves: Map<Token, Leaf>;
}

const WRAPPERS = {
  paragraph: "p",
  blockquote: "blockquote",
  strong: "strong",
  em: "em",
  del: "del",
  list_item: "li",
} as const;
/** The page's own title is the one first-level heading. */
const HEADINGS = ["h2", "h3", "h4", "h5"] as const;

/** Every element is made here, from the Markdown's tokens. Nothing of the document is ever parsed as HTML. */
export function MarkdownText({ markdown, text, spans, language, pictures }: MarkdownTextProps): ReactNode {
  const root = useRef<HTMLDivElement>(null);
  const { tokens, leaves } = useMemo(() => alignMarkdown(markdown, text), [markdown, text]);
  const place = spans[0]?.start;
  useEffect(() => {
    if (place !== undefined) root.current?.querySelector("mark")?.scrollIntoView({ block: "nearest" });
  }, [place]);

  const squeezed = squeezeSpans(text, spans);
  const isShown = (span: Span): boolean => [...leaves.values()].some((leaf) => spansIn(leaf, [span]).length > 0);
  // Evidence that the Markdown lacks is shown in the plain text, rather than not at all.
  if (!squeezed.every(isShown)) return <StoredText text={text} spans={spans} language={language} />;
  return (
    <div ref={root} className="stored-text markdown-text" dir="auto" lang={languageTag(language)}>
      {render(tokens, { leaves, spans: squeezed, pictures })}
    </div>
  );
}

function render(tokens: Token[], reading: Reading): ReactNode {
  return Object.entries(tokens).map(([place, token]) => (
    <Fragment key={place}>{renderToken(token as MarkedToken, reading)}</Fragment>
  ));
}

function renderToken(token: MarkedToken, reading: Reading): ReactNode {
  const leaf = reading.leaves.get(token);
  const content = leaf
    ? marked({ start: 0, text: leaf.text }, spansIn(leaf, reading.spans))
    : "tokens" in token && render(token.tokens ?? [], reading);
  switch (token.type) {
    case "heading": {
      const Heading = HEADINGS[token.depth - 1] ?? "h6";
      return <Heading>{content}</Heading>;
    }
    case "list":
      return token.ordered ? (
        <ol start={token.start || 1}>{render(token.items, reading)}</ol>
      ) : (
        <ul>{render(token.items, reading)}</ul>
      );
    case "table":
      return renderTable(token, reading);
    case "code":
      return <pre>{content}</pre>;
    case "codespan":
      return <code>{content}</code>;
    case "link":
      return token.text.trim() === "" ? null : <ExternalLink url={token.href}>{content}</ExternalLink>;
    case "image": {
      const src = reading.pictures.get(token.href);
      if (src) return <img src={src} alt={token.text || "A picture without a description"} loading="lazy" />;
      return <span className="absent-picture">Picture not stored{token.text && `: ${token.text}`}</span>;
    }
    case "checkbox":
      return token.checked ? "☑ " : "☐ ";
    case "hr":
      return <hr />;
    case "br":
    case "html":
      return leaf ? content : <br />;
    default: {
      const Wrapper = WRAPPERS[token.type as keyof typeof WRAPPERS] ?? Fragment;
      return <Wrapper>{content}</Wrapper>;
    }
  }
}

function renderTable({ header, rows }: Tokens.Table, reading: Reading): ReactNode {
  const cells = (row: Tokens.TableCell[], Cell: "th" | "td"): ReactNode =>
    Object.entries(row).map(([place, cell]) => <Cell key={place}>{render(cell.tokens, reading)}</Cell>);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a wide table must scroll by keyboard too.
    <div className="text-table" tabIndex={0}>
      <table>
        {header.some((cell) => cell.text !== "") && (
          <thead>
            <tr>{cells(header, "th")}</tr>
          </thead>
        )}
        <tbody>
          {Object.entries(rows).map(([place, row]) => (
            <tr key={place}>{cells(row, "td")}</tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
