import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { ClamdAddress } from "../../base/config/sections/storage.ts";
import { messageOf } from "../../base/errors/larder-error.ts";
import { Postpone } from "../../base/errors/step-errors.ts";
import type { Body } from "../../platform/spool/spool.ts";

const SILENCE_MS = 5 * 60_000;
const OUTAGE_WAIT_MS = 5000;
/** What cannot be scanned is not known to be clean, so it is quarantined under this name. */
const TOO_LARGE_TO_SCAN = "Larder.TooLargeToScan";

/** Streams bytes to clamd by its INSTREAM command. Returns the name of what it found, or null. An outage postpones. */
export async function scanBytes(address: ClamdAddress, open: () => Body | Promise<Body>): Promise<string | null> {
  const socket = connect(address).setTimeout(SILENCE_MS, () => socket.destroy(new Error("no answer")));
  let reply = "";
  let failure: unknown;
  socket.on("error", (error) => {
    failure = error;
  });
  const answered = new Promise((resolve) => {
    socket.once("close", resolve).on("data", (data) => {
      reply += data;
      if (reply.includes("\0")) resolve(undefined);
    });
  });
  try {
    const connected = await once(socket, "connect").catch(() => undefined);
    if (connected) await send(socket, await open());
    await answered;
  } finally {
    socket.destroy();
  }

  const signature = /^stream: (.+) FOUND\0/.exec(reply)?.[1];
  if (signature !== undefined || reply === "stream: OK\0") return signature ?? null;
  if (reply.includes("size limit exceeded")) return TOO_LARGE_TO_SCAN;
  const cause = reply.replaceAll("\0", "") || (failure ? messageOf(failure) : "it closed the connection");
  throw new Postpone(
    "SCANNER_UNAVAILABLE",
    `clamd did not scan the file (${cause}). Check it and LARDER_CLAMD.`,
    OUTAGE_WAIT_MS,
  );
}

/** A failed write is not an error here: clamd hangs up on a stream that is too long, after saying so. */
async function send(socket: Socket, body: Body): Promise<void> {
  const write = (data: Uint8Array | string): Promise<boolean> =>
    new Promise((resolve) => socket.write(data, (error) => setImmediate(resolve, !error)));
  await write("zINSTREAM\0");
  for await (const chunk of body) {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(chunk.length);
    if (socket.bytesRead > 0 || (chunk.length > 0 && !(await write(Buffer.concat([length, chunk]))))) return;
  }
  await write(Buffer.alloc(4));
}
