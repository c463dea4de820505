import { json } from "node:stream/consumers";
import { startModelServer } from "../support/model-server.ts";
import { startSite } from "../support/site.ts";

const ORIGINS = 3;

/** What Larder talks to and does not own: origins, a model and a webhook's receiver, each of which can be broken. */
export async function startOutside() {
  const sites = await Promise.all(Array.from({ length: ORIGINS }, () => startSite()));
  const receiver = await startSite();
  const model = await startModelServer();
  const delivered = new Map();
  const faults = new Map();
  function faultOf(party) {
    const broken = faults.get(party);
    if (broken) broken.requests++;
    return broken?.fault;
  }
  model.behaviour.always = () => faultOf("model");

  return {
    modelUrl: model.url,
    /** How often each event has arrived, by its id. */
    delivered,
    webhookUrl: receiver.serve("/events", async (request, response) => {
      const event = await json(request).catch(() => undefined);
      if (!event || faultOf("webhook")) return request.socket.destroy();
      delivered.set(event.id, (delivered.get(event.id) ?? 0) + 1);
      response.end();
    }),

    /** Puts a document and its assets on one of the origins, and gives its URL. */
    publish({ name, number, bytes, mime, assets = [] }) {
      for (const asset of assets) this.publish({ ...asset, number });
      return sites[number % ORIGINS].serve(`/${name}`, (request, response) => {
        const fault = faultOf("origin");
        if (fault === "reset") return request.socket.resetAndDestroy();
        if (fault === "stall") return;
        // Every other answer is chunked, and so has no length to be checked against.
        response.writeHead(200, { "content-type": mime, ...(number % 2 === 0 && { "content-length": bytes.length }) });
        response.write(bytes.subarray(0, bytes.length >> 1), () =>
          fault === "half_body"
            ? response.destroy()
            : setTimeout(() => response.end(bytes.subarray(bytes.length >> 1)), 5),
        );
      });
    },

    /** Serves a JSON Feed of these URLs, and gives its own. */
    publishFeed(name, urls) {
      const items = urls.map((url) => ({ id: url, url }));
      return receiver.serve(
        `/${name}.json`,
        JSON.stringify({ version: "https://jsonfeed.org/version/1.1", title: name, items }),
      );
    },

    fail(party, fault) {
      const broken = { fault, requests: 0, heal: () => faults.delete(party) };
      faults.set(party, broken);
      return broken;
    },

    close: () => Promise.all([...sites, receiver, model].map((server) => server.close())),
  };
}
