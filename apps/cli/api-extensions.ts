import type { Extension } from "../api/server.ts";
import { mcpEndpoint } from "./mcp-endpoint.ts";

/** Other apps that are served on the API's port. */
export const API_EXTENSIONS: Extension[] = [mcpEndpoint];
