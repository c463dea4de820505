import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import { inScratchFolder, until, withLarder } from "../bench/rig/larder.mjs";

/** Uploads each `{path, query}` to a running Larder, and gives what became of it: `{text, completeness, code, skipped, innerTexts}`. */
export function uploadSet(files) {
  return inScratchFolder((folder) =>
    withLarder(folder, {}, async ({ api }) => {
      const call = async (path, options) => {
        const response = await fetch(`${api.url}/api/v1${path}`, {
          ...options,
          headers: { authorization: `Bearer ${api.token}` },
        });
        if (!response.ok) throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
        return response;
      };
      const ids = [];
      for (const { path, query } of files) {
        const parameters = new URLSearchParams({ filename: basename(path), ...query });
        const answer = await call(`/uploads?${parameters}`, { method: "POST", body: await readFile(path) });
        ids.push((await answer.json()).item_id);
      }
      await until(async () => (await (await call("/status")).json()).idle);
      const results = [];
      for (const id of ids) {
        const { error, run } = await (await call(`/items/${id}`)).json();
        const text = error ? undefined : await (await call(`/items/${id}/text`)).text();
        const skipped = run && (await (await call(`/runs/${run.id}`)).json()).details?.skipped.join(" ");
        const innerTexts = [];
        for (const attachment of (await (await call(`/items/${id}/attachments`)).json()).data) {
          const answer = await call(`/items/${id}/attachments/${attachment.id}/text`).catch(() => undefined);
          innerTexts.push(await answer?.text());
        }
        results.push({
          text,
          skipped,
          innerTexts,
          completeness: run?.extraction_completeness ?? undefined,
          code: error?.code,
        });
      }
      return results;
    }),
  );
}
