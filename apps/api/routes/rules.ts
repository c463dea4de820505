import { z } from "zod";
import { ruleEffects } from "../../../shared/review/rules/apply-rules.ts";
import { applyToExisting, previewRule, rulePreview } from "../../../shared/review/rules/existing-items.ts";
import {
  changeRule,
  createRule,
  deleteRule,
  getRule,
  listRules,
  ruleRequest,
  ruleView,
  viewRule,
} from "../../../shared/review/rules/rules.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

export const ruleRoutes = [
  route({
    method: "POST",
    path: "/rules",
    summary: "Add a rule. It acts on items as they become ready.",
    access: "review",
    body: ruleRequest,
    status: 201,
    response: ruleView,
    handle: ({ tenant, principal, body }) => tenant((tx) => createRule(tx, principal.actor, body)),
  }),
  route({
    method: "GET",
    path: "/rules",
    summary: "List rules, in the order in which they act.",
    access: "read",
    query: pageQuery,
    response: pageOf(ruleView),
    handle: ({ tenant, query }) => tenant((tx) => listRules(tx, query)),
  }),
  route({
    method: "POST",
    path: "/rules/preview",
    summary: "List the existing items that a rule would hit. Nothing is changed.",
    access: "read",
    body: ruleRequest.partial({ name: true, then: true }).extend({ limit: z.int().min(1).max(500).default(50) }),
    response: rulePreview,
    handle: ({ tenant, body }) =>
      tenant((tx) => previewRule(tx, body.when, body.then ?? {}, body.limit), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/rules/{id}",
    summary: "Get a rule.",
    access: "read",
    response: ruleView,
    handle: ({ tenant, params }) => tenant(async (tx) => viewRule(await getRule(tx, params.id))),
  }),
  route({
    method: "PATCH",
    path: "/rules/{id}",
    summary: "Change a rule. `when` and `then` are each replaced whole.",
    access: "review",
    body: ruleRequest.partial(),
    response: ruleView,
    handle: ({ tenant, principal, params, body }) => tenant((tx) => changeRule(tx, principal.actor, params.id, body)),
  }),
  route({
    method: "DELETE",
    path: "/rules/{id}",
    summary: "Delete a rule. What it has done stays done.",
    access: "review",
    response: z.object({ id: z.uuid() }),
    async handle({ tenant, principal, params: { id } }) {
      await tenant((tx) => deleteRule(tx, principal.actor, id));
      return { id };
    },
  }),
  route({
    method: "POST",
    path: "/rules/{id}/apply",
    summary: "Apply a rule to the existing items.",
    access: "review",
    response: ruleEffects,
    handle: ({ context, principal, params }) =>
      applyToExisting(context, principal.tenantId, principal.actor, params.id),
  }),
];
