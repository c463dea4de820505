export interface RestOptions {
  query?: Record<string, string | number | boolean | undefined>;
  json?: unknown;
}

/** The REST API as the caller's token sees it. Every tool goes through this, so scopes, quotas and tenancy hold. */
export interface Rest {
  /** Paths are relative to /api/v1. A problem is thrown as a LarderError. */
  request<T>(
    method: string,
    path: string,
    options?: RestOptions & { body?: Buffer; headers?: Record<string, string> },
  ): Promise<T>;
  text(path: string, options?: RestOptions): Promise<string>;
}

/** The client's own disk, which only a server that runs beside it, over stdio, can reach. */
export interface LocalFiles {
  read(path: string, maxBytes: number): Promise<Buffer>;
  /** Streams the file to POST /uploads. */
  upload<T>(path: string, options: RestOptions & { headers: Record<string, string> }): Promise<T>;
}

export interface Access {
  rest: Rest;
  files: LocalFiles | undefined;
  /** The longest that a tool waits for a fetch and a run. */
  waitMs: number;
}
