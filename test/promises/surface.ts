// Each function lists one part of a build's public surface as plain lines, so a broken promise is a missing line.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { filesUnder } from "../../scripts/project.mjs";

const NO_SUCH_ID = "00000000-0000-7000-8000-000000000000";

/**
 * The fields, types and enum values of a JSON Schema, however it is split into references and unions.
 * An answer promises the fields that it always has, and a request those that may be left out.
 */
export function schemaLines(schema, at: string, side: "request" | "answer", document = schema, within = []): string[] {
  if (typeof schema !== "object") return [];
  const inner = (part, path = at, refs = within) => schemaLines(part, path, side, document, refs);
  const { $ref, properties = {}, required = [] } = schema;
  const target = () =>
    $ref
      .split("/")
      .slice(1)
      .reduce((node, key) => node[key], document);
  const values = schema.enum ?? ("const" in schema ? [schema.const] : []);
  return [
    ...($ref && !within.includes($ref) ? inner(target(), at, [...within, $ref]) : []),
    ...[schema.anyOf, schema.oneOf, schema.allOf].flatMap((parts = []) => parts.flatMap((part) => inner(part))),
    ...[schema.type ?? []].flat().map((type) => `${at}: ${type}`),
    ...values.map((value) => `${at} = ${JSON.stringify(value)}`),
    ...inner(schema.items, `${at}[]`),
    ...inner(schema.additionalProperties, `${at}.*`),
    ...Object.entries(properties).flatMap(([name, property]) => [
      `${at}.${name}`,
      ...(side === "answer" && required.includes(name) ? [`${at}.${name} is always there`] : []),
      ...(side === "request" && !required.includes(name) ? [`${at}.${name} may be left out`] : []),
      ...inner(property, `${at}.${name}`),
    ]),
  ];
}

export async function routeLines(server): Promise<string[]> {
  const document = await (await fetch(`${server.url}/openapi.json`)).json();
  const contentLines = (content = {}, at, side) =>
    Object.entries(content).flatMap(([mime, { schema }]) => schemaLines(schema, `${at} ${mime}`, side, document));
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { operationId, security, parameters = [], requestBody, responses }]) => {
      const route = `${method.toUpperCase()} ${path}`;
      return [
        route,
        `${route} is called ${operationId}`,
        `${route} needs ${JSON.stringify(security)}`,
        ...parameters.flatMap(({ name, required, schema }) => [
          `${route} ?${name}`,
          ...(required ? [] : [`${route} ?${name} may be left out`]),
          ...schemaLines(schema, `${route} ?${name}`, "request", document),
        ]),
        ...contentLines(requestBody?.content, `${route} body`, "request"),
        ...Object.entries(responses).flatMap(([status, { content }]) =>
          contentLines(content, `${route} ${status}`, "answer"),
        ),
      ];
    }),
  );
}

/** Commands with their aliases, flags and choices, from `--help` at every level. */
export async function commandLines(larder, path: string[] = []): Promise<string[]> {
  const name = ["larder", ...path].join(" ");
  const lines = [name];
  for (const section of (await larder.run(...path, "--help")).split("\n\n")) {
    const [heading, ...entries] = section.trim().split(/\n {2}(?=\S)/);
    if (!/^[\w ]+:$/.test(heading) || /^Examples?:/.test(heading)) continue;
    for (const entry of entries) {
      const [term] = entry.split(/\s{2,}/);
      const names = heading === "Options:" ? term.match(/(?<!\S)--?[\w-]+/g) : term.split(" ")[0].split("|");
      const choices = /\(choices:([^)]*)/.exec(entry)?.[1].match(/"[^"]*"/g) ?? [];
      lines.push(
        ...names.map((each) => `${name} ${each}`),
        ...choices.map((each) => `${name} ${names.at(-1)} ${each}`),
      );
      const isCommand = heading !== "Options:" && heading !== "Arguments:" && names[0] !== "help";
      if (isCommand) lines.push(...(await commandLines(larder, [...path, names[0]])));
    }
  }
  return lines;
}

/** The settings on the generated page, and those that the command shows it reads by refusing a bad value. */
export async function settingLines(larder): Promise<string[]> {
  const page = readFileSync(join(larder.folder, "docs/settings.md"), "utf8");
  const names = [...page.matchAll(/^\| `([A-Z\d_]+)`/gm)].map(([, name]) => name);
  const { stderr } = await larder.attempt(["migrate"], Object.fromEntries(names.map((name) => [name, "(?"])));
  return [...names, ...[...stderr.matchAll(/^ +([A-Z\d_]+)[=:]/gm)].map(([, name]) => `${name} is checked`)];
}

export async function toolLines(server): Promise<string[]> {
  const client = new Client({ name: "promises", version: "1.0.0" });
  const requestInit = { headers: { authorization: `Bearer ${server.token}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL(`${server.url}/mcp`), { requestInit }));
  const { tools } = await client.listTools().finally(() => client.close());
  return tools.flatMap(({ name, inputSchema, outputSchema }) => [
    name,
    ...schemaLines(inputSchema, `${name} input`, "request"),
    ...schemaLines(outputSchema, `${name} output`, "answer"),
  ]);
}

/** The status and code with which some common mistakes are refused. */
export async function refusalLines(server): Promise<string[]> {
  const reader = server.as((await server.post("/tokens", { scopes: ["read"] })).token);
  const mistakes = {
    "no token": () => server.as(undefined).request("GET", "/items"),
    "too narrow a token": () => reader.request("POST", "/check", {}),
    "an unknown route": () => server.request("GET", "/pantry"),
    "an unknown item": () => server.request("GET", `/items/${NO_SUCH_ID}`),
    "an unknown field": () => server.request("POST", "/items", { colour: "red" }),
    "a bad URL": () => server.request("POST", "/items", { urls: ["ftp://127.0.0.1/"] }),
    "a bad cursor": () => server.request("GET", "/items?cursor=nonsense"),
    "an empty upload": () => server.request("POST", "/uploads?filename=empty.txt", Buffer.alloc(0)),
    "a bad archive": () => server.request("POST", "/import", Buffer.from("This is no archive.")),
  };
  const lines = [];
  for (const [mistake, make] of Object.entries(mistakes)) {
    const { status, body } = await make();
    lines.push(`${mistake}: ${status} ${body?.code}`);
  }
  return lines;
}

function textUnder(folder: string, part: string, wanted: RegExp): string {
  const paths = filesUnder(folder, part).filter((path) => wanted.test(path) && !path.startsWith("dist/apps/web/"));
  return paths.map((path) => readFileSync(join(folder, path), "utf8")).join("\n");
}

/** No route lists the error codes, and most take a fault to provoke, so they are looked for in the built program. */
export function codesIn(folder: string): string[] {
  return [...new Set(textUnder(folder, "dist", /\.js$/).match(/(?<=")[A-Z][A-Z\d_]{3,}(?=")/g))];
}

/** Leaves out other constants in capitals, such as those of file formats, which nobody was promised. */
export function documentedCodesIn(folder: string): string[] {
  const docs = textUnder(folder, "docs", /\.md$/);
  const program = textUnder(folder, "dist", /\.js$/);
  const thrown = new Set(program.match(/(?<=(?:new (?:LarderError|GiveUp|Retry|Postpone)\(|\bcode: )")[A-Z_]+(?=")/g));
  return codesIn(folder).filter((code) => thrown.has(code) || (code.includes("_") && docs.includes(`\`${code}\``)));
}
