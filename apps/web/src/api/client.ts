import { type Answer, ApiClient, type ApiRequest, type Known } from "../../../api/client.ts";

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

async function send({ method, path, json, body }: ApiRequest<FormData>): Promise<Response> {
  const response = await fetch(API + path, {
    method,
    headers: json === undefined ? {} : { "content-type": "application/json" },
    body: json === undefined ? body : JSON.stringify(json),
  }).catch(() => {
    throw new ApiError(0, "UNREACHABLE", "Larder cannot be reached. Check that it is running, then try again.");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The server answered ${response.status}. Try again in a moment.`;
  throw new ApiError(response.status, problem.code ?? "HTTP_ERROR", message);
}

class BrowserClient extends ApiClient<FormData> {
  protected async exchange(request: ApiRequest<FormData>): Promise<string> {
    // Response.text() drops a leading byte order mark, which would shift every evidence offset.
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(await (await send(request)).arrayBuffer());
  }

  upload<Path extends string>(path: Known<"POST", Path>, file: File): Promise<Answer<"POST", Path>> {
    const form = new FormData();
    form.set("file", file, file.name);
    return this.request<"POST", Path>("POST", path, { body: form });
  }
}

export const api = new BrowserClient();

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof ApiError && error.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
