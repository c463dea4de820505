import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { startLarder } from "../support/larder.ts";

test("a connection can be used again after an upload on it was refused halfway", async () => {
  const larder = await startLarder({ workers: [], env: { LARDER_MAX_DOWNLOAD: "1MB" } });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => {
    agent.destroy();
    return larder.stop();
  });
  const sockets = new Set();
  const send = (path, body) =>
    new Promise((resolve, reject) => {
      const headers = { authorization: `Bearer ${larder.token}`, "transfer-encoding": "chunked" };
      request(`${larder.url}/api/v1${path}`, { method: "POST", agent, headers }, (answer) => resolve(json(answer)))
        .on("socket", (socket) => sockets.add(socket))
        .on("error", reject)
        .end(body);
    });

  const large = Buffer.alloc(4 * 2 ** 20, "a");
  expect((await send("/import", large)).code).toBe("UNKNOWN_FORMAT");
  expect((await send("/uploads", large)).code).toBe("TOO_LARGE");
  expect((await send("/uploads", "A small note.")).byte_size).toBe(13);
  expect(sockets.size).toBe(1);
});
