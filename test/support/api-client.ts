import { until } from "./until.ts";

/** A client of the REST API, as a user's program would be. Paths are relative to /api/v1. */
export function apiClient(url, token, onAnswer = undefined) {
  /** Any answer, as {status, headers, bytes, text, body}. Strings and bytes are sent as they are, the rest as JSON. */
  async function request(method, path, body = undefined, headers = {}) {
    const raw =
      body === undefined || typeof body === "string" || body instanceof Uint8Array || body instanceof FormData;
    const response = await fetch(`${url}/api/v1${path}`, {
      method,
      redirect: "manual",
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(!raw && { "content-type": "application/json" }),
        ...headers,
      },
      body: raw ? body : JSON.stringify(body),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isAnswer =
      /json/.test(response.headers.get("content-type") ?? "") && !response.headers.has("content-disposition");
    const answer = {
      status: response.status,
      headers: response.headers,
      bytes,
      get text() {
        return bytes.toString();
      },
      body: isAnswer && bytes.length > 0 ? JSON.parse(bytes.toString()) : undefined,
    };
    onAnswer?.(method, path, answer);
    return answer;
  }

  async function succeed(method, path, body = undefined, headers = {}) {
    const answer = await request(method, path, body, headers);
    if (answer.status >= 300) throw new Error(`${method} ${path} answered ${answer.status}: ${answer.text}`);
    return answer;
  }

  const json =
    (method) =>
    async (path, body = undefined) =>
      (await succeed(method, path, body)).body;
  const client = {
    url,
    token,
    request,
    get: json("GET"),
    post: json("POST"),
    put: json("PUT"),
    patch: json("PATCH"),
    delete: json("DELETE"),
    bytes: async (path) => (await succeed("GET", path)).bytes,
    text: async (path) => (await succeed("GET", path)).text,
    item: (id) => client.get(`/items/${id}`),
    as: (other) => apiClient(url, other, onAnswer),

    /** Every page of a list. */
    async all(path) {
      const rows = [];
      for (let cursor = ""; cursor !== null; ) {
        const page = await client.get(`${path}${path.includes("?") ? "&" : "?"}limit=500&cursor=${cursor}`);
        rows.push(...page.data);
        cursor = page.next_cursor;
      }
      return rows;
    },

    async upload(content, filename = "note.txt", query = {}) {
      return (await succeed("POST", `/uploads?${new URLSearchParams({ filename, ...query })}`, Buffer.from(content)))
        .body;
    },

    idle: (timeoutMs = undefined) =>
      until(
        async () => (await client.get("/status")).idle,
        async () => `idle: ${JSON.stringify((await client.get("/status")).queues)}`,
        timeoutMs,
      ),

    untilStage: (id, ...stages) =>
      until(
        async () => {
          const item = await client.item(id);
          return stages.includes(item.stage) && item;
        },
        async () => `the stage ${stages}: ${JSON.stringify(await client.item(id))}`,
      ),

    /** Adds URLs, waits until nothing is left to do, and gives their items. */
    async ingest(urls, options = {}) {
      const { data } = await client.post("/items", { urls, ...options });
      await client.idle();
      return Promise.all(data.map(({ id }) => client.item(id)));
    },

    /** Uploads a file, waits until nothing is left to do, and gives its item. */
    async ingestFile(content, filename = undefined, query = {}) {
      const { item_id } = await client.upload(content, filename, query);
      await client.idle();
      return client.item(item_id);
    },

    /** A client of a new tenant, with every scope. */
    async newTenant(terms = {}) {
      const tenant = await client.post("/tenants", { name: crypto.randomUUID(), plan: "enterprise", ...terms });
      const made = await client.post("/tokens", {
        tenant_id: tenant.id,
        scopes: ["ingest", "read", "review", "manage"],
      });
      return Object.assign(client.as(made.token), { tenantId: tenant.id });
    },
  };
  return client;
}
