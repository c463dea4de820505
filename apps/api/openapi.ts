import { z } from "zod";
import { version } from "../../shared/base/package-paths.ts";
import { problem } from "./problems.ts";
import { API_PREFIX, pathParams, type Route } from "./route.ts";
import { namingRegistry } from "./schema-names.ts";

type JsonSchema = z.core.JSONSchema.BaseSchema;

type Convert = (schema: z.ZodType, io: "input" | "output") => JsonSchema;

const BINARY = { schema: { type: "string", format: "binary" } };

export function openApiDocument(routes: Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  const schemas: Record<string, JsonSchema> = {};
  const convert = converter(schemas);
  for (const route of routes) {
    paths[API_PREFIX + route.path] = {
      ...paths[API_PREFIX + route.path],
      [route.method.toLowerCase()]: operationOf(route, convert),
    };
  }
  return {
    openapi: "3.1.0",
    info: { title: "Larder", version, license: { name: "MIT", identifier: "MIT" } },
    servers: [{ url: "/" }],
    paths,
    components: {
      schemas,
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
    },
  };
}

function operationOf(route: Route, jsonSchemaOf: Convert): object {
  const query = route.query && jsonSchemaOf(route.query, "input");
  const { response } = route;
  return {
    operationId: `${route.method.toLowerCase()}${route.path.replace(/\W+(\w?)/g, (_, first) => first.toUpperCase())}`,
    summary: route.summary,
    tags: [route.path.split("/")[1]],
    security: route.access === "public" ? [] : [{ token: route.access === "any" ? [] : [route.access] }],
    parameters: [
      ...pathParams(route.path).map(({ name, isId }) => {
        return { name, in: "path", required: true, schema: { type: "string", ...(isId && { format: "uuid" }) } };
      }),
      ...Object.entries(query?.properties ?? {}).map(([name, schema]) => {
        return { name, in: "query", required: query?.required?.includes(name) ?? false, schema };
      }),
    ],
    requestBody: requestBodyOf(route, jsonSchemaOf),
    responses: {
      [route.status ?? 200]: {
        description: "Success.",
        content: response instanceof z.ZodType ? json(jsonSchemaOf(response, "output")) : { [response.mime]: BINARY },
      },
      default: {
        description: "An RFC 9457 problem.",
        content: { "application/problem+json": { schema: jsonSchemaOf(problem, "output") } },
      },
    },
  };
}

function requestBodyOf({ body, upload }: Route, jsonSchemaOf: Convert): object | undefined {
  if (body) return { required: !body.safeParse({}).success, content: json(jsonSchemaOf(body, "input")) };
  const form = { schema: { type: "object", properties: { file: BINARY.schema }, required: ["file"] } };
  return upload && { required: true, content: { "application/octet-stream": BINARY, "multipart/form-data": form } };
}

function json(schema: JsonSchema): object {
  return { "application/json": { schema } };
}

/** A named schema becomes a reference, and is added to `schemas`. */
function converter(schemas: Record<string, JsonSchema>): Convert {
  const metadata = namingRegistry();
  return (schema, io) => {
    // As a member, since zod writes out the outermost schema even when it has a name.
    const converted = z.toJSONSchema(z.object({ schema }), {
      io,
      metadata,
      unrepresentable: "any",
      override: ({ jsonSchema }) => {
        // The format says it already, and zod's patterns for these are hundreds of characters long.
        if (jsonSchema.format) delete jsonSchema.pattern;
        // Later versions add fields to answers, so a client must not refuse unknown ones.
        if (io === "output" && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
      },
    });
    const { properties, $defs } = JSON.parse(
      JSON.stringify(converted).replaceAll('"#/$defs/', '"#/components/schemas/'),
    );
    Object.assign(schemas, $defs);
    return properties.schema;
  };
}
