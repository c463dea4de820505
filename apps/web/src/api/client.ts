export const API = "/api/v1";

/** An RFC 9457 problem from the server, or the lack of any answer. */
export class ApiError extends Error {
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

async function request(method: string, path: string, body?: unknown): Promise<Response> {
  const isJson = body !== undefined && !(body instanceof FormData);
  const response = await fetch(API + path, {
    method,
    headers: isJson ? { "content-type": "application/json" } : {},
    body: isJson ? JSON.stringify(body) : (body as FormData | undefined),
  }).catch(() => {
    throw new ApiError(0, "UNREACHABLE", "Larder cannot be reached. Check that it is running, then try again.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The server answered ${response.status}. Try again in a moment.`;
  throw new ApiError(response.status, problem.code ?? "HTTP_ERROR", message);
}

function json(method: string): <T>(path: string, body?: unknown) => Promise<T> {
  return async (path, body) => (await request(method, path, body)).json();
}

export const api = {
  get: json("GET"),
  post: json("POST"),
  patch: json("PATCH"),
  delete: json("DELETE"),
  // Response.text() drops a leading byte order mark, which would shift every evidence offset.
  text: async (path: string): Promise<string> =>
    new TextDecoder("utf-8", { ignoreBOM: true }).decode(await (await request("GET", path)).arrayBuffer()),
  upload<T>(path: string, file: File): Promise<T> {
    const form = new FormData();
    form.set("file", file, file.name);
    return api.post(path, form);
  },
};

/** Adds the parameters that are set. */
export function withQuery(path: string, query: Record<string, string | number | boolean | null | undefined>): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null && value !== "");
  if (given.length === 0) return path;
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
  return `${path}${path.includes("?") ? "&" : "?"}${search}`;
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof ApiError && error.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
