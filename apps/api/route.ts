import type { FastifyReply, FastifyRequest } from "fastify";
import type { z } from "zod";
import type { Principal } from "../../shared/access/principal.ts";
import type { Context } from "../../shared/platform/context/context.ts";
import type { TxOptions } from "../../shared/platform/db/database.ts";
import type { Tx } from "../../shared/platform/db/transaction.ts";
import type { Scope } from "../../shared/platform/db/vocabulary.ts";

export const API_PREFIX = "/api/v1";

type ParamNames<Path> = Path extends `${string}{${infer Name}}${infer Rest}` ? Name | ParamNames<Rest> : never;

export type HttpMethod = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";

/** An answer that is not JSON. The handler returns a stream, buffer or string, having set its headers. */
export interface RawResponse {
  mime: string;
}

export interface Call<Path = string, Query = unknown, Body = unknown> {
  context: Context;
  /** Reading it throws on a public route. */
  principal: Principal;
  params: Record<ParamNames<Path>, string>;
  query: Query;
  body: Body;
  request: FastifyRequest;
  reply: FastifyReply;
  /** A transaction as the caller's tenant. */
  tenant<T>(work: (tx: Tx) => Promise<T>, options?: TxOptions): Promise<T>;
}

/** One row of the route table, from which the server, the OpenAPI document and the access tests are all made. */
export interface Route<
  Method extends HttpMethod = HttpMethod,
  Path extends string = string,
  Query extends z.ZodObject = z.ZodObject,
  Body extends z.ZodType = z.ZodType,
  Response extends z.ZodType | RawResponse = z.ZodType | RawResponse,
> {
  method: Method;
  /** Under /api/v1. The parameters `{id}`, `{other}` and `{…_id}` are UUIDs; anything else there is a 404. */
  path: Path;
  summary: string;
  /** `any` takes every valid token. */
  access: Scope | "admin" | "any" | "public";
  query?: Query;
  /** A missing body counts as `{}`. */
  body?: Body;
  /** The body is left unread, for `readUpload`. */
  upload?: true;
  status?: number;
  response: Response;
  handle(
    call: Call<Path, z.output<Query>, z.output<Body>>,
  ): Promise<Response extends z.ZodType ? z.output<Response> : unknown>;
}

/** What a route takes and gives, for `client.ts`. It exists as a type alone. */
export interface Contract<Method, Path, Query, Body, Answer> {
  method: Method;
  path: Path;
  query: Query;
  body: Body;
  answer: Answer;
}

export function route<
  Method extends HttpMethod,
  Path extends string,
  Response extends z.ZodType | RawResponse,
  Query extends z.ZodObject = z.ZodObject<Record<never, never>>,
  Body extends z.ZodType = z.ZodUndefined,
>(
  definition: Route<Method, Path, Query, Body, Response>,
): Route & {
  contract?: Contract<
    Method,
    Path,
    z.output<Query>,
    z.input<Body>,
    Response extends z.ZodType ? z.output<Response> : never
  >;
} {
  return definition as unknown as Route;
}

export function pathParams(path: string): { name: string; isId: boolean }[] {
  return [...path.matchAll(/\{(\w+)\}/g)].map(([, name = ""]) => ({ name, isId: /^(id|other|\w+_id)$/.test(name) }));
}
