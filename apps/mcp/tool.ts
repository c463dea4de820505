import type { CallToolResult, McpServer } from "@modelcontextprotocol/server";
import type { z } from "zod";
import { LarderError, reasonOf } from "../../shared/base/errors/larder-error.ts";
import type { Access, LocalFiles } from "./rest.ts";

export interface Caller extends Access {
  signal: AbortSignal;
}

export type Tool = (server: McpServer, access: Access) => void;

interface Definition<Input extends z.ZodObject> {
  name: string;
  description: string;
  input: Input;
  readOnly?: true;
  run(input: z.output<Input>, caller: Caller): Promise<object>;
}

/** A failure is a result with `isError`, a code and a remedy, so that the model can act on it. */
export function tool<Input extends z.ZodObject>({ name, description, input, readOnly, run }: Definition<Input>): Tool {
  const inputSchema: z.ZodObject = input;
  const annotations = { readOnlyHint: readOnly ?? false, destructiveHint: false };
  return (server, access) => {
    server.registerTool(name, { description, inputSchema, annotations }, async (given, { mcpReq }) => {
      try {
        return resultOf(await run(given as z.output<Input>, { ...access, signal: mcpReq.signal }));
      } catch (error) {
        return { ...resultOf({ error: reasonOf(error) }), isError: true };
      }
    });
  };
}

function resultOf(value: object): CallToolResult {
  return { content: [{ type: "text", text: JSON.stringify(value) }], structuredContent: { ...value } };
}

export function badInput(message: string): LarderError {
  return new LarderError("INVALID_REQUEST", message, { status: 400 });
}

export function filesOf({ files }: Access, field: string, instead: string): LocalFiles {
  if (files) return files;
  throw badInput(`${field} works over stdio only (\`larder mcp\`). Over HTTP, send ${instead}.`);
}
