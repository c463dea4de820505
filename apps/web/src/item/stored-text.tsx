import { type ReactNode, useEffect, useRef, useState } from "react";
import { Button } from "../ui/button.tsx";
import type { Span } from "./find-evidence.ts";
import { blocksOf, type Passage } from "./text-blocks.ts";
import "./stored-text.css";

/** A book's worth of text at once would stall the browser. */
const CHUNK = 60_000;

export function StoredText({
  text,
  spans,
  language,
}: {
  text: string;
  spans: Span[];
  language: string | null;
}): ReactNode {
  const root = useRef<HTMLDivElement>(null);
  const [range, setRange] = useState({ start: 0, end: CHUNK });
  const first = spans[0];
  if (first && (first.start < range.start || first.start >= range.end)) {
    setRange({ start: Math.max(0, first.start - CHUNK / 2), end: first.start + CHUNK / 2 });
  }
  const place = first?.start;
  useEffect(() => {
    if (place !== undefined) root.current?.querySelector("mark")?.scrollIntoView({ block: "nearest" });
  }, [place]);

  const blocks = blocksOf({ start: range.start, text: text.slice(range.start, range.end) });
  const lang = languageTag(language);
  return (
    <div ref={root} className="stored-text">
      {range.start > 0 && (
        <Button onClick={() => setRange({ ...range, start: Math.max(0, range.start - CHUNK) })}>
          Show earlier text
        </Button>
      )}
      {blocks.map((block) =>
        "rows" in block ? (
          <TextTable key={block.start} rows={block.rows} spans={spans} lang={lang} />
        ) : (
          <p key={block.start} dir="auto" lang={lang}>
            {marked(block, spans)}
          </p>
        ),
      )}
      {range.end < text.length && (
        <Button onClick={() => setRange({ ...range, end: range.end + CHUNK })}>Show more text</Button>
      )}
    </div>
  );
}

function TextTable({ rows, spans, lang }: { rows: Passage[][]; spans: Span[]; lang: string | undefined }): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a wide table must scroll by keyboard too.
    <div className="text-table" tabIndex={0} dir="auto" lang={lang}>
      <table>
        <tbody>
          {rows.map((cells) => (
            <tr key={cells[0]?.start}>
              {cells.map((cell) => (
                <td key={cell.start}>{marked(cell, spans)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function languageTag(language: string | null): string | undefined {
  return language?.match(/^[a-z]{2,3}\b/i)?.[0];
}

export function marked({ start: offset, text }: Passage, spans: Span[]): ReactNode[] {
  const parts: ReactNode[] = [];
  let done = 0;
  for (const span of spans) {
    const [start, end] = [Math.max(0, span.start - offset), span.end - offset];
    if (end <= 0 || start >= text.length) continue;
    parts.push(text.slice(done, start), <mark key={start}>{text.slice(start, end)}</mark>);
    done = end;
  }
  return [...parts, text.slice(done)];
}
