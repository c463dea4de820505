import { type ReactNode, useEffect, useState } from "react";
import { toastError } from "../ui/toasts.tsx";
import { uploadFiles } from "./submit.ts";
import "./drop-target.css";

/** Takes files and folders dropped anywhere in the window, and adds them as items. */
export function DropTarget(): ReactNode {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const listening = new AbortController();
    function on(type: "dragover" | "dragleave" | "drop", handle: (event: DragEvent, data: DataTransfer) => void): void {
      const listener = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        handle(event, event.dataTransfer);
      };
      window.addEventListener(type, listener, { signal: listening.signal });
    }
    on("dragover", () => setOver(true));
    on("dragleave", (event) => setOver(event.relatedTarget !== null));
    on("drop", (_event, data) => {
      setOver(false);
      droppedFiles(data).then(uploadFiles).catch(toastError);
    });
    return () => listening.abort();
  }, []);
  return isOver && <div className="drop-target">Drop to add as items</div>;
}

async function droppedFiles({ items }: DataTransfer): Promise<File[]> {
  const found = [...items].map(async (item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? filesIn(entry) : (item.getAsFile() ?? []);
  });
  return (await Promise.all(found)).flat();
}

async function filesIn(entry: FileSystemEntry): Promise<File[]> {
  if (entry.isFile) return [await new Promise<File>((...settle) => (entry as FileSystemFileEntry).file(...settle))];
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const files: File[] = [];
  for (;;) {
    const children = await new Promise<FileSystemEntry[]>((...settle) => reader.readEntries(...settle));
    if (children.length === 0) return files;
    for (const child of children) if (!child.name.startsWith(".")) files.push(...(await filesIn(child)));
  }
}
