import { Ajv2020 } from "ajv/dist/2020.js";
import formats from "ajv-formats";
import { openApiDocument } from "../../apps/api/openapi.ts";
import { problem } from "../../apps/api/problems.ts";
import { routes } from "../../apps/api/routes/index.ts";

const ajv = new Ajv2020({ strict: false, validateSchema: false });
formats(ajv);
const patterns = routes
  .map((route) => ({ route, pattern: new RegExp(`^${route.path.replace(/\{\w+\}/g, "[^/]+")}$`) }))
  .sort((a, b) => a.route.path.split("{").length - b.route.path.split("{").length);
const validators = new Map();

/** Every answer that any suite gets from the API is held against the OpenAPI document. */
export function assertDocumented(method, path, { status, body }) {
  if (body === undefined) return;
  if (status >= 400) return void problem.parse(body);
  const route = patterns.find((each) => each.route.method === method && each.pattern.test(path.split("?")[0]))?.route;
  if (!route) throw new Error(`${method} ${path} answered, but is not in the route table`);
  if (!validators.has(route)) {
    const { paths, components } = openApiDocument([route]);
    const { responses } = Object.values(paths)[0][method.toLowerCase()];
    const schema = responses[route.status ?? 200].content["application/json"]?.schema;
    validators.set(route, { responses, validate: ajv.compile({ ...schema, components }) });
  }
  const { responses, validate } = validators.get(route);
  if (!(status in responses)) throw new Error(`${method} ${route.path} answered ${status}, which is not documented`);
  if (!validate(body))
    throw new Error(`${method} ${route.path} does not match its schema: ${ajv.errorsText(validate.errors)}`);
}
