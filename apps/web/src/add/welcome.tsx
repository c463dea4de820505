import { useMutation } from "@tanstack/react-query";
import { Upload } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { refresh, useList } from "../api/queries.ts";
import { feedName } from "../feeds/feed-labels.tsx";
import { Button } from "../ui/button.tsx";
import { FileButton } from "../ui/file-button.tsx";
import { textIn } from "../ui/form.tsx";
import { Notice } from "../ui/notice.tsx";
import { addAddresses, uploadFiles } from "./submit.ts";
import "./welcome.css";

const STEPS = {
  Keep: "The exact bytes are stored under their hash, before anything reads them.",
  Review: "Titles, dates and summaries arrive beside the text, to correct and approve.",
  Reinterpret: "When a parser or model improves, run it on what is stored. Nothing is fetched twice.",
};

/** What an empty installation shows in place of the inbox. */
export function Welcome(): ReactNode {
  const add = useMutation({ mutationFn: addAddresses, onSettled: refresh });
  const feeds = useList("/feeds", { every: (all) => all.some((feed) => feed.polling) && 1000 });
  return (
    <div className="welcome">
      <title>Inbox · Larder</title>
      <h1>Stock your larder</h1>
      <p className="soft">Paste a feed or a page, or drop some files, and watch them arrive.</p>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          add.mutate(textIn(new FormData(event.currentTarget), "address"));
        }}
      >
        <input
          className="control"
          name="address"
          aria-label="Feed or page address"
          placeholder="https://example.com/feed.xml"
          inputMode="url"
          autoCapitalize="off"
          required
        />
        <Button type="submit" variant="primary" busy={add.isPending}>
          Add
        </Button>
      </form>
      {add.error && <Notice tone="bad">{add.error.message}</Notice>}
      {feeds.data?.slice(0, 3).map((feed) => (
        <Notice key={feed.id} tone={feed.health.error ? "warn" : "plain"}>
          <Link href={`/feeds/${feed.id}`}>{feedName(feed)}</Link>:{" "}
          {feed.health.error?.message ?? (feed.polling ? "reading the feed…" : "no items so far.")}
        </Notice>
      ))}
      <div className="welcome-drop">
        <p className="soft">Drop PDFs, documents, pictures or saved pages here</p>
        <FileButton icon={Upload} onFiles={uploadFiles}>
          Choose files
        </FileButton>
      </div>
      <ol className="columns narrow">
        {Object.entries(STEPS).map(([name, text]) => (
          <li key={name}>
            <h2>{name}</h2>
            <p className="soft small">{text}</p>
          </li>
        ))}
      </ol>
    </div>
  );
}
