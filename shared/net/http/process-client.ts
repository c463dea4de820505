import { perContext } from "../../platform/context/context.ts";
import { createHttpClient, type HttpClient } from "./client.ts";

/** The process's one client, so that all its workers share connections. */
export const httpClientOf = perContext((context): HttpClient => {
  const client = createHttpClient(context.config);
  context.onClose(client.close);
  return client;
});
