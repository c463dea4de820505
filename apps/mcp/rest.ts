import type { UploadResult } from "../../shared/record/pipeline/upload.ts";
import type { ApiClient, RequestOptions } from "../api/client.ts";

/** The REST API as the caller's token sees it. Every tool goes through this, so scopes, quotas and tenancy hold. */
export type Rest = ApiClient<Buffer>;

/** The client's own disk, which only a server that runs beside it, over stdio, can reach. */
export interface LocalFiles {
  read(path: string, maxBytes: number): Promise<Buffer>;
  /** Streams the file to POST /uploads. */
  upload(path: string, options: RequestOptions<"POST", "/uploads", never>): Promise<UploadResult>;
}

export interface Access {
  rest: Rest;
  files: LocalFiles | undefined;
  /** The longest that a tool waits for a fetch and a run. */
  waitMs: number;
}
