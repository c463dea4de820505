import { z } from "zod";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import { configRequest } from "../../../shared/platform/db/json/run-config.ts";
import { findArtifact } from "../../../shared/record/artifacts/read.ts";
import { reinterpret } from "../../../shared/record/pipeline/reinterpret.ts";
import { diffRuns, runDiff } from "../../../shared/record/runs/diff.ts";
import { getRun, listedRun, listRuns, runDetail, viewRunDetail } from "../../../shared/record/runs/run-detail.ts";
import { assertServable, getSource } from "../../../shared/record/sources/original.ts";
import { type SourceView, sourceView, viewSources } from "../../../shared/record/sources/source-view.ts";
import { sendBlob, sendBytes } from "../download.ts";
import { route } from "../route.ts";
import { pageOf, pageQuery } from "../schemas.ts";

export const runRoutes = [
  route({
    method: "GET",
    path: "/sources/{id}",
    summary: "Get a source.",
    access: "read",
    response: sourceView,
    handle: ({ tenant, params }) =>
      tenant(async (tx) => (await viewSources(tx, [(await getSource(tx, params.id)).id]))[0] as SourceView),
  }),
  route({
    method: "GET",
    path: "/sources/{id}/runs",
    summary: "List a source's runs, newest first.",
    access: "read",
    query: pageQuery,
    response: pageOf(listedRun),
    handle: ({ tenant, params, query }) => tenant((tx) => listRuns(tx, params.id, query), { snapshot: true }),
  }),
  route({
    method: "POST",
    path: "/sources/{id}/reinterpret",
    summary: "Interpret the stored bytes again. Nothing is fetched, and earlier runs stay on record.",
    access: "ingest",
    body: z.strictObject({ interpretation_config: configRequest.optional() }),
    status: 202,
    response: z.object({ run_id: z.uuid(), previous_run_id: z.uuid().nullable() }),
    handle: ({ context, tenant, params, body }) =>
      tenant((tx) => reinterpret(tx, context.config, params.id, body.interpretation_config)),
  }),
  route({
    method: "GET",
    path: "/runs/{id}",
    summary: "Get a run, with its findings, evidence and list of artifacts.",
    access: "read",
    response: runDetail,
    handle: ({ tenant, params }) => tenant((tx) => viewRunDetail(tx, params.id), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/runs/{id}/diff/{other}",
    summary: "Compare two runs, field by field.",
    access: "read",
    response: runDiff,
    handle: ({ tenant, params }) => tenant((tx) => diffRuns(tx, params.id, params.other), { snapshot: true }),
  }),
  route({
    method: "GET",
    path: "/runs/{id}/artifacts/{name}",
    summary: "Download a run's text, prompt, response or embedding.",
    access: "read",
    response: { mime: "*/*" },
    async handle(call) {
      const { id, name } = call.params;
      const artifact = await call.tenant(
        async (tx) => {
          assertServable(await getSource(tx, (await getRun(tx, id)).source_id));
          return findArtifact(tx, { run_id: id }, name);
        },
        { snapshot: true },
      );
      if (!artifact) {
        const message = `The run has no artifact "${name}". GET /runs/${id} lists those that it has.`;
        throw new LarderError("NOT_FOUND", message, { status: 404 });
      }
      const presentation = { mime: `${artifact.mime}; charset=utf-8`, inline: true };
      if (!Buffer.isBuffer(artifact.payload)) return sendBlob(call, artifact.payload, presentation);
      return sendBytes(call, artifact.payload, presentation);
    },
  }),
];
