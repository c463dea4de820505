// The one client of the REST API, for the CLI, MCP and the review app. Its types come from the route table, so a wrong
// path, parameter or field does not compile. It imports only types, and so can be bundled for a browser.
import type { HttpMethod } from "./route.ts";
import type { routes } from "./routes/index.ts";

type Contracts = NonNullable<(typeof routes)[number]["contract"]>;

/** A segment written as `${…}` fits only a parameter. */
type SegmentFits<Given, Pattern> = Pattern extends `{${string}}` ? true : [Given] extends [Pattern] ? true : false;

type Fits<Given, Pattern> = Pattern extends `${infer Head}/${infer Rest}`
  ? Given extends `${infer GivenHead}/${infer GivenRest}`
    ? SegmentFits<GivenHead, Head> extends true
      ? Fits<GivenRest, Rest>
      : false
    : false
  : Given extends `${string}/${string}`
    ? false
    : SegmentFits<Given, Pattern>;

type Fitting<Method, Path, Each = Contracts> = Each extends { method: Method; path: infer Pattern }
  ? true extends Fits<Path, Pattern>
    ? Each
    : never
  : never;

/** The route that a path such as `/items/${id}/review` leads to. */
type RouteOf<Method, Path> = Path extends unknown ? Fitting<Method, Path> : never;

/** The path itself if it leads to a route, and otherwise a type that no path has. */
export type Known<Method, Path> = Path extends unknown
  ? [Fitting<Method, Path>] extends [never]
    ? "a path from the route table"
    : Path
  : never;

export type Answer<Method, Path> = RouteOf<Method, Path>["answer"];
export type BodyOf<Method, Path> = RouteOf<Method, Path>["body"];
export type RowOf<Path> = Answer<"GET", Path> extends { data: (infer Row)[] } ? Row : never;

type Scalar = string | number | boolean;
type AsParameters<Parsed> = {
  [Name in keyof Parsed]?: (NonNullable<Parsed[Name]> extends Scalar ? Parsed[Name] : string) | null | undefined;
};
export type QueryOf<Method, Path> = AsParameters<RouteOf<Method, Path>["query"]>;

export interface ApiRequest<Bytes> {
  method: HttpMethod;
  /** Under /api/v1, with its query. */
  path: string;
  json?: unknown;
  /** Sent as it is. */
  body?: Bytes | undefined;
  headers?: Record<string, string> | undefined;
}

export interface RequestOptions<Method, Path, Bytes> extends Omit<ApiRequest<Bytes>, "method" | "path" | "json"> {
  query?: QueryOf<Method, Path> | undefined;
  json?: BodyOf<Method, Path>;
}

const MAX_PAGE = 500;

/** A subclass supplies the transport, and throws a problem as an error with its code. */
export abstract class ApiClient<Bytes> {
  /** The body of a successful answer. */
  protected abstract exchange(request: ApiRequest<Bytes>): Promise<string>;

  protected parse(body: string): unknown {
    return body === "" ? undefined : JSON.parse(body);
  }

  async request<Method extends HttpMethod, Path extends string>(
    method: Method,
    path: Known<Method, Path>,
    { query, ...rest }: RequestOptions<Method, Path, Bytes> = {},
  ): Promise<Answer<Method, Path>> {
    return this.parse(await this.exchange({ method, path: withQuery(path, query), ...rest })) as Answer<Method, Path>;
  }

  get<Path extends string>(path: Known<"GET", Path>, query?: QueryOf<"GET", Path>): Promise<Answer<"GET", Path>> {
    return this.request<"GET", Path>("GET", path, { query });
  }

  post<Path extends string>(path: Known<"POST", Path>, json?: BodyOf<"POST", Path>): Promise<Answer<"POST", Path>> {
    return this.request<"POST", Path>("POST", path, { json: json ?? ({} as BodyOf<"POST", Path>) });
  }

  patch<Path extends string>(path: Known<"PATCH", Path>, json: BodyOf<"PATCH", Path>): Promise<Answer<"PATCH", Path>> {
    return this.request<"PATCH", Path>("PATCH", path, { json });
  }

  delete<Path extends string>(
    path: Known<"DELETE", Path>,
    query?: QueryOf<"DELETE", Path>,
  ): Promise<Answer<"DELETE", Path>> {
    return this.request<"DELETE", Path>("DELETE", path, { query });
  }

  /** For a route that answers with text, not JSON. */
  text<Path extends string>(path: Known<"GET", Path>, query?: QueryOf<"GET", Path>): Promise<string> {
    return this.exchange({ method: "GET", path: withQuery(path, query) });
  }

  /** One page of a list. */
  async page<Path extends string>(
    path: Known<"GET", Path>,
    query: QueryOf<"GET", Path> | undefined,
    paging: { cursor: string | undefined; limit?: number },
  ): Promise<{ data: RowOf<Path>[]; next_cursor: string | null }> {
    const body = await this.exchange({ method: "GET", path: withQuery(path, { ...query, ...paging }) });
    return this.parse(body) as { data: RowOf<Path>[]; next_cursor: string | null };
  }

  /** The rows of a list, over as many pages as it takes. */
  async list<Path extends string>(
    path: Known<"GET", Path>,
    query?: QueryOf<"GET", Path>,
    most = Number.POSITIVE_INFINITY,
  ): Promise<RowOf<Path>[]> {
    const rows: RowOf<Path>[] = [];
    let cursor: string | undefined;
    do {
      const page = await this.page<Path>(path, query, { cursor, limit: Math.min(MAX_PAGE, most - rows.length) });
      rows.push(...page.data);
      cursor = page.next_cursor ?? undefined;
    } while (cursor !== undefined && rows.length < most);
    return rows;
  }
}

/** Adds the parameters that are set. */
export function withQuery(path: string, query: object = {}): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null && value !== "");
  return given.length === 0
    ? path
    : `${path}?${new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]))}`;
}

/** Keeps what a user typed to one segment of a path. */
export function segment(value: string): string {
  return encodeURIComponent(value);
}
