import { z } from "zod";
import { MAX_TAG_LENGTH, tagKey } from "../../../shared/record/taxonomies/match-tags.ts";
import {
  changeTaxonomy,
  createTaxonomy,
  deleteTaxonomy,
  getTaxonomy,
  listTaxonomies,
  MAX_TAGS,
  taxonomyView,
} from "../../../shared/record/taxonomies/taxonomies.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

const tag = z
  .string()
  .max(MAX_TAG_LENGTH)
  .refine((text) => tagKey(text) !== "", "expected a tag with a letter or digit in it");
const tags = z.array(tag).max(MAX_TAGS).optional();

const taxonomy = z.strictObject({
  name: z.string().trim().min(1).max(100),
  description: z.string().max(2000).nullish().describe("Shown to the model."),
  closed: z.boolean().optional(),
  tags,
});

export const taxonomyRoutes = [
  route({
    method: "POST",
    path: "/taxonomies",
    summary: "Add a taxonomy, from which a model chooses tags.",
    access: "manage",
    body: taxonomy,
    status: 201,
    response: taxonomyView,
    handle: ({ tenant, body }) => tenant((tx) => createTaxonomy(tx, body)),
  }),
  route({
    method: "GET",
    path: "/taxonomies",
    summary: "List taxonomies.",
    access: "read",
    query: pageQuery,
    response: pageOf(taxonomyView),
    handle: ({ tenant, query }) => tenant((tx) => listTaxonomies(tx, query)),
  }),
  route({
    method: "GET",
    path: "/taxonomies/{id}",
    summary: "Get a taxonomy.",
    access: "read",
    response: taxonomyView,
    handle: ({ tenant, params }) => tenant((tx) => getTaxonomy(tx, params.id)),
  }),
  route({
    method: "PATCH",
    path: "/taxonomies/{id}",
    summary: "Change a taxonomy. `tags` replaces its tags; `add` and `remove` change some.",
    access: "manage",
    body: taxonomy.partial().extend({ add: tags, remove: tags }),
    response: taxonomyView,
    handle: ({ tenant, params, body }) => tenant((tx) => changeTaxonomy(tx, params.id, body)),
  }),
  route({
    method: "DELETE",
    path: "/taxonomies/{id}",
    summary: "Delete a taxonomy. Items keep their tags.",
    access: "manage",
    response: taxonomyView,
    handle: ({ tenant, params }) => tenant((tx) => deleteTaxonomy(tx, params.id)),
  }),
];
