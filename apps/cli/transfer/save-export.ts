import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { open, realpath, rename, stat, writeFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { codeOf, LarderError, messageOf } from "../../../shared/base/errors/larder-error.ts";
import type { ExportStatus } from "../../../shared/custody/archive/write/export-status.ts";
import { syncFolder } from "../../../shared/platform/context/data-folder.ts";
import type { Client } from "../client/client.ts";
import { withProgress } from "./progress.ts";

type Sink = (chunks: AsyncIterable<Buffer>) => Promise<void>;

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export type OpenExport = (client: Client) => Promise<IncomingMessage>;

/** The file gets its name only once all of it is on disk and the server confirms it, so an older one stays until then. */
export async function saveExport(client: Client, request: OpenExport, file: string): Promise<ExportStatus> {
  const save = (sink: Sink): Promise<ExportStatus> => download(client, request, sink);
  if (file === "-") return save((chunks) => pipeline(chunks, process.stdout, { end: false }));
  const existing = await stat(file).catch(() => undefined);
  if (existing?.isDirectory()) throw new LarderError("CANNOT_WRITE", `${file} is a folder. Name a file in it.`);
  // Renaming over a pipe or a device would replace it.
  if (existing && !existing.isFile()) return save((chunks) => writeFile(file, chunks));

  const target = existing ? await realpath(file) : file;
  const partial = `${target}.${randomBytes(4).toString("hex")}.partial`;
  const handle = await open(partial, "wx", 0o600).catch((error) => {
    throw new LarderError("CANNOT_WRITE", `Cannot write ${file} (${codeOf(error)}). Check its folder.`);
  });
  const discard = (): void => rmSync(partial, { force: true });
  const interrupted = (signal: NodeJS.Signals): void => {
    discard();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.once(signal, interrupted);
  try {
    const outcome = await save((chunks) => writeFile(handle, chunks).then(() => handle.sync()));
    await rename(partial, target);
    await syncFolder(dirname(target));
    return outcome;
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupted);
    await handle.close();
    discard();
  }
}

async function download(client: Client, request: OpenExport, sink: Sink): Promise<ExportStatus> {
  const response = await request(client);
  const received = { bytes: 0 };
  const failure = await sink(withProgress("Exported", response, received)).then(
    () => undefined,
    (error: unknown) => messageOf(error),
  );
  response.destroy();
  const id = encodeURIComponent(String(response.headers["larder-export"]));
  const outcome = await client.get(`/exports/${id}`).catch(() => undefined);
  if (failure === undefined && outcome?.status === "completed" && outcome.bytes === received.bytes) return outcome;
  if (outcome?.error && outcome.error.code !== "CANCELLED") {
    throw new LarderError(outcome.error.code, `The export broke off. ${outcome.error.message}`);
  }
  const cause = failure ?? "the server did not confirm its end";
  throw new LarderError("INCOMPLETE", `The export broke off (${cause}). Run the command again.`);
}
