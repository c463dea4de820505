import { type ReactNode, useEffect, useRef, useState } from "react";
import { Button } from "../ui/button.tsx";
import type { Span } from "./find-evidence.ts";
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

  const paragraphs = [...text.slice(range.start, range.end).matchAll(/[^\n]+(?:\n[^\n]+)*/g)];
  return (
    <div ref={root} className="stored-text">
      {range.start > 0 && (
        <Button onClick={() => setRange({ ...range, start: Math.max(0, range.start - CHUNK) })}>
          Show earlier text
        </Button>
      )}
      {paragraphs.map(({ 0: paragraph, index }) => (
        <p key={range.start + index} dir="auto" lang={language?.match(/^[a-z]{2,3}\b/i)?.[0]}>
          {marked(paragraph, range.start + index, spans)}
        </p>
      ))}
      {range.end < text.length && (
        <Button onClick={() => setRange({ ...range, end: range.end + CHUNK })}>Show more text</Button>
      )}
    </div>
  );
}

function marked(paragraph: string, offset: number, spans: Span[]): ReactNode[] {
  const parts: ReactNode[] = [];
  let done = 0;
  for (const span of spans) {
    const [start, end] = [Math.max(0, span.start - offset), span.end - offset];
    if (end <= 0 || start >= paragraph.length) continue;
    parts.push(paragraph.slice(done, start), <mark key={start}>{paragraph.slice(start, end)}</mark>);
    done = end;
  }
  return [...parts, paragraph.slice(done)];
}
