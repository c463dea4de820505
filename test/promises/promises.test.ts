import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { root } from "../../scripts/project.mjs";
import { scratchFolder } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { larderIn } from "./build.ts";
import { fillCollection, page, readCollection, serveFeed } from "./collection.ts";
import { buildRelease, isInHistory, RELEASES } from "./releases.ts";
import {
  codesIn,
  commandLines,
  documentedCodesIn,
  refusalLines,
  routeLines,
  settingLines,
  toolLines,
} from "./surface.ts";

const BUILD_TIMEOUT_MS = 600_000;

for (const release of RELEASES) {
  const name = `the promises of ${release.version}`;
  if (isInHistory(release.commit)) {
    describe(name, () => testPromises(release));
  } else {
    const message = `NOT RUN: ${name} (needs the commit ${release.commit} in git history)`;
    test(message, ({ skip }) => {
      process.stderr.write(`${message}\n`);
      skip();
    });
  }
}

/** `sample` is a line that the release is known to have, so that a reader which finds nothing cannot pass. */
function expectKept(released: string[], today: string[], sample: string) {
  expect(released).toContain(sample);
  const kept = new Set(today);
  expect([...new Set(released)].filter((line) => !kept.has(line))).toEqual([]);
}

function testPromises({ commit, format }) {
  let [site, cwd, released, today, stored, before, unfinished, surface] = [];

  beforeAll(async () => {
    [site, cwd] = await Promise.all([startSite(), scratchFolder()]);
    [released, today] = [larderIn(await buildRelease(commit), cwd), larderIn(root, cwd)];
    const server = await released.up();
    try {
      surface = {
        routes: await routeLines(server),
        tools: await toolLines(server),
        refusals: await refusalLines(server),
      };
      stored = await fillCollection(server, site);
      before = await readCollection(server, stored.itemIds);
      // This request is never answered, so the release stops with a claim on it.
      const { data } = await server.post("/items", { urls: [site.serve("/sloes", () => {})] });
      await until(() => site.hits("/sloes").length > 0);
      unfinished = { [data[0].id]: "Sloes" };
      await server.interrupt();
    } finally {
      await server.stop();
    }
    site.serve("/sloes", page("Sloes"));

    // Without --wait no worker runs, so these two stay queued.
    writeFileSync(join(cwd, "figs.html"), page("Figs"));
    for (const [title, input] of Object.entries({ Figs: "figs.html", Limes: site.serve("/limes", page("Limes")) })) {
      const [item] = JSON.parse(await released.run("add", input, "--as", "page", "--json")).data;
      expect(item.stage).not.toBe("ready");
      unfinished[item.id] = title;
    }
    await released.run("export", "archive.tar.gz");
  }, BUILD_TIMEOUT_MS);
  afterAll(() => site?.close());

  async function expectWhole(server) {
    for (const [id, title] of Object.entries(unfinished)) {
      expect(await server.untilStage(id, "ready", "failed", "skipped")).toMatchObject({
        stage: "ready",
        fields: { title },
      });
    }
    // Answers may gain fields, but none may change or go.
    expect(await readCollection(server, stored.itemIds)).toMatchObject(before);
    expect((await server.post("/check", { read_data: true })).problems).toEqual([]);
  }

  test("every command, alias, flag and choice is still there", async () => {
    const [was, is] = await Promise.all([commandLines(released), commandLines(today)]);
    expectKept(was, is, "larder feed add --max-pages");
  });

  test("every setting is still there", async () => {
    expectKept(await settingLines(released), await settingLines(today), "LARDER_LEASE is checked");
  });

  test("every error code is still there", () => {
    expectKept(documentedCodesIn(released.folder), codesIn(root), "VERSION_CONFLICT");
  });

  describe("on the release's data folder", () => {
    let server = null;
    beforeAll(async () => {
      server = await today.up();
    });
    afterAll(() => server?.stop());

    test("the collection is whole, and its unfinished work is finished", () => expectWhole(server));

    test("its token and its signed link still work", async () => {
      expect((await server.as(stored.token).item(stored.note.id)).fields.title).toBe("Corrected title");
      const download = await fetch(new URL(new URL(stored.link.url, server.url).pathname, server.url));
      expect(await download.text()).toContain("Forced rhubarb");
    });

    test("its feed is polled with its password, and only the new entry is added", async () => {
      serveFeed(site, ["Quince", "Medlar", "Mulberry"]);
      await server.post(`/feeds/${stored.feed.id}/poll`);
      await server.idle();
      const titles = (await server.all(`/items?feed_id=${stored.feed.id}`)).map(({ fields }) => fields.title);
      expect(titles.sort()).toEqual(["Medlar", "Mulberry", "Quince"]);
    });

    test("an export has its feed without the password", async () => {
      const archive = gunzipSync(await server.bytes("/export/archive")).toString("latin1");
      expect(archive).toContain(`"${site.url("/feed.xml")}"`);
      expect(archive).not.toMatch(/open-sesame|sealed_urls/);
    });

    test("its backfills can be promoted and rolled back, and its deleted item restored", async () => {
      await server.post(`/backfills/${stored.unpromoted.id}/promote`);
      await server.post(`/backfills/${stored.promoted.id}/rollback`);
      await server.post(`/items/${stored.deleted.id}/restore`);
      await server.idle();
      expect((await server.get(`/backfills/${stored.unpromoted.id}`)).status).toBe("promoted");
      expect((await server.get(`/backfills/${stored.promoted.id}`)).status).toBe("rolled_back");
      expect((await server.item(stored.note.id)).fields.title).toBe("Corrected title");
      expect(await server.text(`/items/${stored.deleted.id}/file`)).toBe("A note that is deleted.");
    });

    test("every route, field and enum value is still there", async () => {
      const sample = 'POST /api/v1/items/{id}/review body application/json.decision = "reopen"';
      expectKept(surface.routes, await routeLines(server), sample);
    });

    test("every MCP tool and argument is still there", async () => {
      expectKept(surface.tools, await toolLines(server), "ingest input.file_name");
    });

    test("mistakes are refused with the same status and code", async () => {
      expectKept(surface.refusals, await refusalLines(server), "an unknown item: 404 NOT_FOUND");
    });
  });

  test("the release's archive is imported whole into an empty installation", async () => {
    const archive = readFileSync(join(cwd, "archive.tar.gz"));
    const tar = gunzipSync(archive).toString("latin1");
    expect(tar.slice(tar.lastIndexOf("manifest.json"))).toMatch(new RegExp(`"version": ?${format},`));
    const server = await larderIn(root, await scratchFolder()).up();
    try {
      expect((await server.post("/import", archive)).problems).toEqual([]);
      await expectWhole(server);
    } finally {
      await server.stop();
    }
  });
}
