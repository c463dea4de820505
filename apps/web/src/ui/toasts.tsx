import { CircleAlert, X } from "lucide-react";
import type { ReactNode } from "react";
import { messageOf } from "../api/client.ts";
import { createStore } from "./store.ts";
import "./toasts.css";

interface Toast {
  text: string;
  undo?: (() => void) | undefined;
}

const SHOWN_MS = 8000;
const latest = createStore<Toast | null>(null);
const failure = createStore<string | null>(null);

/** Says that something went well. The next one takes its place. */
export function toast(text: string, undo?: () => void): void {
  const shown = { text, undo };
  latest.set(shown);
  setTimeout(() => latest.get() === shown && latest.set(null), SHOWN_MS);
}

/** Stays until it is dismissed, so that quick work on other items cannot hide it. */
export function toastError(error: unknown): void {
  failure.set(messageOf(error));
}

export function Toasts(): ReactNode {
  const [news, problem] = [latest.use(), failure.use()];
  return (
    <div className="toasts">
      <div role="alert">
        {problem && (
          <div className="toast failed">
            <CircleAlert />
            <p>{problem}</p>
            <button type="button" aria-label="Dismiss" onClick={() => failure.set(null)}>
              <X />
            </button>
          </div>
        )}
      </div>
      <div role="status">
        {news && (
          <div className="toast">
            <p className="one-line">{news.text}</p>
            {news.undo && (
              <button type="button" aria-keyshortcuts="u" onClick={news.undo}>
                Undo <kbd aria-hidden>u</kbd>
              </button>
            )}
          </div>
        )}
      </div>
    </div>
  );
}
