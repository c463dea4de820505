import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parseConfig } from "../../shared/base/config/config.ts";
import { createLogger } from "../../shared/base/log/logger.ts";
import { migrate } from "../../shared/platform/db/migrate.ts";
import { startEmbeddedPostgres } from "../../shared/platform/embedded/postgres.ts";
import { startLarder } from "../support/larder.ts";
import { startModelServer } from "../support/model-server.ts";
import { randomOf } from "../support/prose.ts";
import { describeWith, scratchFolder } from "../support/shared-services.ts";

const CONDA = resolve(".conda/postgres");
const [DOCUMENTS, PARAGRAPHS, DIMENSIONS, TOPICS, QUERIES] = [40, 100, 300, 60, 30];

/** Made-up vectors that gather around topics, as real ones do. The text names its seed. */
function embed(text) {
  const seed = Number(/seed(\d+)/.exec(text)?.[1] ?? 0);
  const [topic, own] = [randomOf(1e6 + (seed % TOPICS)), randomOf(seed)];
  return Array.from({ length: DIMENSIONS }, () => topic() - 0.5 + (own() - 0.5));
}

describeWith(
  { "pgvector in .conda/postgres": existsSync(join(CONDA, "share/extension/vector.control")) },
  "passages with pgvector",
  () => {
    let [postgres, model, larder] = [];
    beforeAll(async () => {
      postgres = await startEmbeddedPostgres({
        folder: await scratchFolder(),
        programs: join(CONDA, "bin"),
        settings: { fsync: "off" },
      });
      model = await startModelServer();
      model.behaviour.embed = embed;
      const env = {
        DATABASE_URL: postgres.url,
        OPENAI_BASE_URL: model.url,
        LARDER_EMBEDDING_MODEL: "tiny",
        LARDER_LOG_LEVEL: "error",
      };
      await migrate(parseConfig(env), createLogger(parseConfig(env), "test"));
      larder = await startLarder({ env });
    });
    afterAll(async () => {
      await Promise.all([larder?.stop(), model?.close()]);
      await postgres?.stop();
    });

    test("the index finds what the exact scan does, and keeps to the tenant and the filter", async () => {
      const paragraph = (seed) => `seed${seed} ${"jars of pears ".repeat(75)}`;
      for (let document = 0; document < DOCUMENTS; document++) {
        const text = Array.from({ length: PARAGRAPHS }, (_, at) => paragraph(document * PARAGRAPHS + at)).join("\n\n");
        await larder.upload(text, `${document}.txt`);
      }
      const stranger = await larder.newTenant();
      await stranger.upload(paragraph(7), "own.txt");
      await Promise.all([larder.idle(240_000), stranger.idle()]);
      const [{ stored }] = await larder.sql("select count(*)::int as stored from passages");
      expect(stored).toBeGreaterThan(2000);

      // No text has these words, so only meaning ranks.
      const ask = async (client, query, more = "") =>
        (await client.get(`/passages?q=seed${50_000 + query}${more}`)).data.map(
          ({ item_id, start }) => `${item_id} ${start}`,
        );
      const askAll = async () => {
        const answers = [];
        for (let query = 0; query < QUERIES; query++) answers.push(await ask(larder, query));
        return answers;
      };
      const indexed = await askAll();
      expect(await ask(stranger, 1)).toHaveLength(1);
      expect(await ask(larder, 1, "&status=approved")).toEqual([]);
      const scans = async () =>
        (
          await larder.sql(
            "select idx_scan::int from pg_stat_user_indexes where indexrelname = 'passages_by_meaning_384'",
          )
        )[0].idx_scan;
      await expect.poll(scans, { timeout: 60_000 }).toBeGreaterThan(0);

      await larder.sql("drop extension vector cascade");
      const exact = await askAll();
      expect(exact.flat()).toHaveLength(10 * QUERIES);
      const recall =
        exact.flatMap((places, at) => places.filter((place) => indexed[at].includes(place))).length / (10 * QUERIES);
      process.stderr.write(`pgvector's recall of the exact scan's first 10, among ${stored} passages: ${recall}\n`);
      expect(recall).toBeGreaterThan(0.95);
    }, 400_000);
  },
);
