import {
  credentialRequest,
  credentialView,
  listCredentials,
  removeCredentials,
  saveCredentials,
} from "../../../shared/net/hosts/credentials.ts";
import {
  addException,
  exceptionRequest,
  exceptionView,
  listExceptions,
  removeException,
} from "../../../shared/net/robots/exceptions.ts";
import { readSecretKey } from "../../../shared/platform/context/data-folder.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

export const siteAccessRoutes = [
  route({
    method: "POST",
    path: "/host-credentials",
    summary: "Save the headers and cookies to send to one origin, encrypted. They replace any earlier ones.",
    access: "manage",
    body: credentialRequest,
    status: 201,
    response: credentialView,
    async handle({ context, tenant, principal, body }) {
      const secretKey = await readSecretKey(context.config);
      return tenant((tx) => saveCredentials(tx, principal.actor, secretKey, body));
    },
  }),
  route({
    method: "GET",
    path: "/host-credentials",
    summary: "List the origins that have credentials, without their values.",
    access: "manage",
    query: pageQuery,
    response: pageOf(credentialView),
    handle: ({ tenant, query }) => tenant((tx) => listCredentials(tx, query)),
  }),
  route({
    method: "DELETE",
    path: "/host-credentials/{id}",
    summary: "Remove an origin's credentials.",
    access: "manage",
    response: credentialView,
    handle: ({ tenant, principal, params }) => tenant((tx) => removeCredentials(tx, principal.actor, params.id)),
  }),
  route({
    method: "POST",
    path: "/robots-exceptions",
    summary: "Fetch some URLs although robots.txt disallows them. The reason goes into the audit log.",
    access: "manage",
    body: exceptionRequest,
    status: 201,
    response: exceptionView,
    handle: ({ tenant, principal, body }) => tenant((tx) => addException(tx, principal.actor, body)),
  }),
  route({
    method: "GET",
    path: "/robots-exceptions",
    summary: "List the robots exceptions, newest first.",
    access: "manage",
    query: pageQuery,
    response: pageOf(exceptionView),
    handle: ({ tenant, query }) => tenant((tx) => listExceptions(tx, query)),
  }),
  route({
    method: "DELETE",
    path: "/robots-exceptions/{id}",
    summary: "End a robots exception.",
    access: "manage",
    response: exceptionView,
    handle: ({ tenant, principal, params }) => tenant((tx) => removeException(tx, principal.actor, params.id)),
  }),
];
