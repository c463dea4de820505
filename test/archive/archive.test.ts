import { execFileSync } from "node:child_process";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { blake3 } from "@noble/hashes/blake3.js";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CARRIED, DERIVED, LEFT_OUT } from "../../shared/custody/archive/tables.ts";
import { findMarker } from "../custody/find-marker.ts";
import {
  download,
  expectHealthy,
  keysOf,
  pauseStore,
  putObject,
  review,
  sha256,
  takeDown,
  uniqueText,
} from "../custody/support.ts";
import { startLarder } from "../support/larder.ts";
import { runLarder } from "../support/processes.ts";
import { describeWithServices, scratchFolder } from "../support/shared-services.ts";
import { startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import {
  edited,
  expectEmpty,
  exportOf,
  HTML,
  holdings,
  importInto,
  manifestOf,
  page,
  refusalOf,
  repack,
  rowCounts,
  rowsOf,
  stock,
  unpack,
} from "./support.ts";

const NOTHING = { added: {}, updated: {}, problems: [] };

let larder: Awaited<ReturnType<typeof startLarder>>;
let site: Awaited<ReturnType<typeof startSite>>;
let origin: typeof larder;
let stocked: Awaited<ReturnType<typeof stock>>;
let archive: Buffer;
let entries: Map<string, Buffer>;

beforeAll(async () => {
  site = await startSite();
  larder = await startLarder({ env: { LARDER_MAX_RAW: "256KB", LARDER_SAMPLE: "4KB" } });
  origin = await larder.newTenant();
  await origin.upload("An oversize file.\n".repeat(20_000), "oversize.txt");
  await origin.post("/host-credentials", { origin: site.origin, headers: { "x-key": "open-sesame" } });
  stocked = await stock(origin, site);
  archive = await exportOf(origin);
  entries = await unpack(archive);
});
afterAll(async () => {
  await larder.stop();
  await site.close();
});

const cli = (client, cwd, ...args) =>
  runLarder(args, { cwd, env: { LARDER_URL: client.url, LARDER_TOKEN: client.token } });
const withoutIds = (value) =>
  JSON.stringify(value).replace(/([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{2})[\da-f]{10}/g, "$1");

/** A table's rows, without what a transfer itself adds or changes: its log entries, a feed's next poll, blobs' ids. */
function lasting(all, table) {
  const hashes = new Map(rowsOf(all, "blobs").map(({ id, kind, hash }) => [id, `${kind} ${hash}`]));
  const rows = rowsOf(all, table).filter(({ action, type }) => !/^(import|export)\./.test(action ?? type ?? ""));
  const changes = table === "feeds" ? ["last_polled_at", "last_success_at", "last_poll"] : [];
  return rows
    .map((row) =>
      JSON.stringify(row, (key, value) => (changes.includes(key) ? undefined : (hashes.get(value) ?? value))),
    )
    .sort();
}

describe("the format", () => {
  test("every tenant table is carried, derived or left out, and so is every column of those carried", async () => {
    const tables = await larder.sql(
      `select relname as name, array(select attname::text from pg_attribute where attrelid = c.oid and attnum > 0
         and not attisdropped and attname <> 'tenant_id') as columns,
         array(select attname::text from pg_attribute where attrelid = c.oid and atttypid = 'uuid'::regtype) as ids
       from pg_class c where oid in (select polrelid from pg_policy where polname = 'own_tenant')`,
    );
    const classified = [...CARRIED.map(({ name }) => name), ...DERIVED, ...Object.keys(LEFT_OUT)];
    expect(classified.sort()).toEqual(tables.map(({ name }) => name).sort());
    for (const { name, columns, omitted, references } of CARRIED) {
      const table = tables.find((each) => each.name === name);
      expect([...columns, ...omitted].sort(), name).toEqual(table.columns.sort());
      const pointers = table.ids.filter((column) => !["id", "tenant_id", "subject_id", "fetch_id"].includes(column));
      expect(Object.keys(references).sort(), name).toEqual(pointers.sort());
    }
  });

  test("the manifest counts and hashes every table, and each file is named by its hash", () => {
    const manifest = manifestOf(entries);
    expect(manifest).toMatchObject({ format: "larder-archive", version: 2, damaged: [] });
    expect(manifest.dedup_ratio).toBeGreaterThan(1.3);
    for (const { name } of CARRIED) {
      const content = entries.get(`tables/${name}.jsonl`);
      const rows = rowsOf(entries, name).length;
      expect(rows, name).toBeGreaterThan(0);
      expect(manifest.tables[name]).toEqual({ rows, bytes: content.length, hash: `sha256:${sha256(content)}` });
    }
    const files = [...entries].filter(([name]) => name.startsWith("files/"));
    expect(manifest.files).toEqual({
      count: files.length,
      bytes: Buffer.concat(files.map(([, bytes]) => bytes)).length,
    });
    for (const [name, bytes] of files) expect(name).toContain(sha256(bytes));
  });

  test("it holds no password, token or storage key", async () => {
    const all = [...entries].flat().join("\n");
    const tokens = await larder.sql("select hash from tokens");
    for (const secret of ["open-sesame", origin.token, ...tokens.map(({ hash }) => hash), `/${origin.tenantId}/`]) {
      expect(all).not.toContain(secret);
    }
  });

  test("an archive written in format version 2 opens, with its page's assets", async () => {
    const client = await larder.newTenant();
    await importInto(client, await readFile("test/fixtures/archive-v2.tar.gz"));
    const [item] = await client.all("/items");
    const [sheet] = await client.all(`/items/${item.id}/assets`);
    expect(await client.text(`/items/${item.id}/assets/${sheet.id}/file`)).toBe("h1 { color: olive }\n");
    await expectHealthy(client);
  });

  test("an archive written in format version 1 opens", async () => {
    const client = await larder.newTenant();
    // Never write this fixture again: a new version of the format gets one of its own beside it.
    const report = await importInto(client, await readFile("test/fixtures/archive-v1.tar.gz"));
    expect(Object.keys(report.added)).toHaveLength(20);
    const [item] = await client.all("/items?status=published");
    expect(item).toMatchObject({ fields: { title: "Plums" }, has_update: true });
    expect((await download(client, item.id)).text).toBe(page("Plums"));
    await expectHealthy(client);
  });
});

describeWithServices("moving from the embedded shape to Redis and S3", () => {
  test("gives the same files, runs and snapshots under the same ids, and a second import adds nothing", async () => {
    const folder = await scratchFolder();
    const target = await startLarder({ shape: "services" });
    try {
      expect(await cli(origin, folder, "export", "all of it.tar.gz")).toMatchObject({ status: 0 });
      expect(await cli(target, folder, "import", "all of it.tar.gz")).toMatchObject({ status: 0 });
      await target.idle();
      expect(await holdings(target)).toEqual(await holdings(origin));
      expect(await target.all("/items?q=rhubarb")).toHaveLength(2);
      await expectHealthy(target);
      const [sent, back] = [await unpack(await exportOf(origin)), await unpack(await exportOf(target))];
      const filesOf = (all) => [...all.keys()].filter((name) => name.startsWith("files/"));
      expect(filesOf(back)).toEqual(filesOf(sent));
      for (const { name } of CARRIED) expect(lasting(back, name), name).toEqual(lasting(sent, name));

      const before = await rowCounts(target, target);
      const again = await cli(target, folder, "import", "all of it.tar.gz", "--json");
      expect(JSON.parse(again.stdout)).toMatchObject(NOTHING);
      expect(await rowCounts(target, target)).toEqual(before);
    } finally {
      await target.stop();
    }
  });
});

describe("importing", () => {
  test("into another tenant of the same database makes a copy that points at nothing of the first", async () => {
    const [copy, before] = [await larder.newTenant(), await holdings(origin)];
    const polls = site.hits("/feed.xml").length;
    await importInto(copy, archive);
    await copy.idle();
    const held = await holdings(copy);
    expect(withoutIds(held)).toBe(withoutIds(before));
    const ownIds = ["items", "sources", "runs", "captures"].flatMap((table) =>
      rowsOf(entries, table).map(({ id }) => id),
    );
    const copied = [...(await unpack(await exportOf(copy)))].flat().join("\n");
    expect(ownIds.filter((id) => copied.includes(id))).toEqual([]);
    expect(site.hits("/feed.xml")).toHaveLength(polls + 1);
    expect(await importInto(copy, archive)).toMatchObject(NOTHING);
    expect(await importInto(origin, archive)).toMatchObject(NOTHING);
    expect(await holdings(origin)).toEqual(before);
    await expectHealthy(copy);
  });

  test("joins the URLs, bytes and entities that the tenant has, and brings the reviews that it lacks", async () => {
    const client = await larder.newTenant();
    const [own] = await client.ingest([`${site.url("/plums")}?utm_source=mail`]);
    const same = await client.ingestFile((await download(origin, stocked.note.id)).bytes);
    const { name, json_schema, identity_fields } = await origin.get("/schemas/jar");
    await client.post("/schemas", { name, json_schema, identity_fields });
    const jar = await client.post("/observations", { entity_type: "jar", properties: { label: " JAM" } });
    await client.post("/prompts", { name: "brief", instructions: "Something else." });

    const report = await importInto(client, archive);
    await client.idle();
    expect(report.problems.map(({ code }) => code)).toEqual(["VERSION_DIFFERS"]);
    const items = await client.all("/items");
    expect(items.filter(({ url }) => url?.includes("/plums"))).toMatchObject([
      { id: own.id, status: "published", has_update: true, fields: { title: "Plums" } },
    ]);
    expect(await client.all(`/items/${own.id}/captures`)).toHaveLength(3);
    expect(items.filter(({ source }) => source?.id === same.source.id)).toHaveLength(3);
    expect((await client.get(`/entities/${jar.entity_id}`)).snapshot.grams).toBe(0.1 + 0.2);
    expect(await importInto(client, archive)).toMatchObject({ added: {}, updated: {} });
    await expectHealthy(client);
  });

  test("brings back a purged item and heals a damaged file", async () => {
    const client = await larder.newTenant();
    const texts = [uniqueText("long"), uniqueText()];
    const [purged, damaged] = [await client.ingestFile(texts[0]), await client.ingestFile(texts[1])];
    await review(client, purged.id, "approve");
    const backup = await exportOf(client);
    await client.delete(`/items/${purged.id}?purge=true`);
    await putObject(larder, (await keysOf(larder, client, ["raw"]))[0], "rot");

    expect((await importInto(client, backup)).updated).toEqual({ items: 1, sources: 1, blobs: 1 });
    await client.idle();
    expect(await client.item(purged.id)).toMatchObject({ status: "approved", run: { id: purged.run.id } });
    expect([(await download(client, purged.id)).text, (await download(client, damaged.id)).text]).toEqual(texts);
    expect(await client.text(`/items/${purged.id}/text`)).toContain("cool and dry");
    await expectHealthy(client);
  });

  test("keeps out what was taken down, with all that was made of it, until the block is lifted", async () => {
    const [client, other] = [await larder.newTenant(), await larder.newTenant()];
    const [byUrl] = await client.ingest([site.serve("/medlar", page("Zanzibarite"), HTML)]);
    const byHash = await client.ingestFile(`Zanzibarite\n\n${uniqueText("long")}`);
    await client.post(`/entities/${byHash.id}/corrections`, { field: "author", value: "Zanzibarite Press" });
    await client.ingestFile(uniqueText());
    const backup = await exportOf(client);
    const takedowns = [];
    for (const tenant of [other, client]) {
      takedowns.push(await takeDown(tenant, { url: byUrl.url }));
      takedowns.push(await takeDown(tenant, { content_hash: byHash.source.content_hash }));
      expect((await importInto(tenant, backup)).skipped).toEqual({ blocked_items: 2, blocked_sources: 2 });
      await expectHealthy(tenant);
    }
    expect(await findMarker(larder, "Zanzibarite")).toEqual([]);
    expect(await other.all("/items")).toHaveLength(1);

    await client.post(`/takedowns/${takedowns.at(-1).id}/lift`);
    await importInto(client, backup);
    expect(await client.item(byHash.id)).toMatchObject({ stage: "ready", fields: { author: "Zanzibarite Press" } });
    await expectHealthy(client);
  });

  test("brings the archive's blocks, but erases nothing that the tenant holds", async () => {
    const [first, holder, fresh] = [await larder.newTenant(), await larder.newTenant(), await larder.newTenant()];
    const text = uniqueText();
    await first.ingestFile(text);
    await takeDown(first, { content_hash: sha256(text) });
    const backup = await exportOf(first);
    const held = await holder.ingestFile(text);
    expect((await importInto(holder, backup)).problems).toMatchObject([{ code: "TAKEDOWN_NOT_APPLIED" }]);
    expect((await download(holder, held.id)).text).toBe(text);
    await expectHealthy(holder);
    await importInto(fresh, backup);
    expect((await fresh.request("POST", "/uploads", text)).body.code).toBe("TAKEN_DOWN");
  });

  test("refuses an archive that does not fit the storage quota before storing any of it", async () => {
    const client = await larder.newTenant({ storage_limit: 5000 });
    expect((await refusalOf(client, archive)).code).toBe("STORAGE_QUOTA_EXCEEDED");
    await expectEmpty(larder, client);
  });

  test("takes an archive that tar unpacked and packed again", async () => {
    const folder = await scratchFolder();
    await mkdir(join(folder, "backup"));
    execFileSync("tar", ["-xz"], { cwd: join(folder, "backup"), input: archive });
    await writeFile(join(folder, "backup", ".DS_Store"), "stray");
    const client = await larder.newTenant();
    const dotted = execFileSync("tar", ["-cz", "-C", "backup", "."], { cwd: folder });
    expect((await importInto(client, dotted)).added.items).toBe(rowsOf(entries, "items").length);
    expect(await importInto(client, execFileSync("tar", ["-c", "backup"], { cwd: folder }))).toMatchObject(NOTHING);
    expect(await importInto(client, await repack([...entries].reverse()))).toMatchObject(NOTHING);
  });

  test("verifies hashes that are plain, or marked sha256: or blake3:", async () => {
    const asBlake3 = (path) => `blake3:${Buffer.from(blake3(entries.get(path))).toString("hex")}`;
    const spell = [(row) => row.hash.toUpperCase(), (row) => `sha256:${row.hash}`, (row) => asBlake3(row.path)];
    const client = await larder.newTenant();
    const wrong = edited(entries, { blobs: (row) => ({ ...row, hash: `blake3:${row.hash}` }) });
    expect((await refusalOf(client, await repack(wrong))).code).toBe("HASH_MISMATCH");
    const mixed = edited(entries, { blobs: (row, at) => ({ ...row, hash: spell[at % 3](row) }) });
    await importInto(client, await repack(mixed));
    await expectHealthy(client);
  });
});

describe("an archive that cannot be trusted", () => {
  const anyFile = () => [...entries.keys()].find((name) => name.startsWith("files/"));
  const plus = (header) => repack([...entries, [header]]);
  const without = (name) => repack([...entries].filter(([each]) => each !== name));
  const replaced = (name, content) => repack(new Map(entries).set(name, content));
  const changed = (table, values) => repack(edited(entries, { [table]: (row) => ({ ...row, ...values }) }));
  function inLatin1(table) {
    const [path, manifest] = [`tables/${table}.jsonl`, manifestOf(entries)];
    const content = Buffer.from(String(entries.get(path)), "latin1");
    Object.assign(manifest.tables[table], { bytes: content.length, hash: sha256(content) });
    return repack(new Map(entries).set(path, content).set("manifest.json", JSON.stringify(manifest)));
  }

  test("is refused by name, and leaves nothing behind", async () => {
    const client = await larder.newTenant();
    const stranger = await (await larder.newTenant()).ingestFile(uniqueText());
    const cases = [
      [plus("files/../../escape"), "UNSAFE_PATH", "files/../../escape"],
      [plus("/etc/escape"), "UNSAFE_PATH", "/etc/escape"],
      [plus("..\\escape"), "UNSAFE_PATH", "escape"],
      [plus({ name: "files/link", type: "symlink", linkname: "manifest.json" }), "UNSAFE_PATH", "symlink"],
      [plus({ name: "files/hard", type: "link", linkname: "manifest.json" }), "UNSAFE_PATH", "files/hard"],
      [plus("./tables/items.jsonl"), "INVALID_ARCHIVE", "twice"],
      [
        replaced("manifest.json", JSON.stringify({ ...manifestOf(entries), version: 3 })),
        "ARCHIVE_TOO_NEW",
        "version 3",
      ],
      [replaced("manifest.json", "{,}"), "INVALID_ARCHIVE", "manifest.json is not JSON"],
      [inLatin1("items"), "INVALID_ARCHIVE", "utf-8"],
      [Buffer.from("\ufeffWARC/1.1", "utf16le"), "UNKNOWN_FORMAT", "UTF-16"],
      [without("manifest.json"), "INVALID_ARCHIVE", "manifest.json"],
      [without(anyFile()), "INVALID_ARCHIVE", anyFile()],
      [replaced(anyFile(), Buffer.alloc(entries.get(anyFile()).length)), "HASH_MISMATCH", anyFile()],
      [replaced("tables/runs.jsonl", ""), "HASH_MISMATCH", "tables/runs.jsonl"],
      [archive.subarray(0, -4), "DAMAGED_FILE", "cut short"],
      [archive.subarray(0, archive.length / 2), "DAMAGED_FILE", "cut short"],
      [replaced("files/zeros", Buffer.alloc(32 * 2 ** 20)), "IMPORT_TOO_LARGE", "LARDER_MAX_IMPORT_RATIO"],
      [gzipSync("id,url\n"), "UNKNOWN_FORMAT", "WARC"],
      [changed("items", { tenant_id: origin.tenantId }), "INVALID_ARCHIVE", "tenant_id"],
      [changed("items", { 'url") select 1; --': 1 }), "INVALID_ARCHIVE", "Line 1 of tables/items.jsonl"],
      [changed("items", { status: "lost" }), "INVALID_ARCHIVE", "items_status"],
      [changed("items", { url: "javascript:alert(1)" }), "INVALID_ARCHIVE", "http"],
      [changed("items", { run_id: stranger.run.id }), "INVALID_ARCHIVE", stranger.run.id],
      [changed("captures", { source_id: stranger.source.id }), "INVALID_ARCHIVE", stranger.source.id],
      [changed("sources", { byte_size: 1 }), "INVALID_ARCHIVE", "tables/sources.jsonl"],
    ];
    for (const [file, code, named] of cases) {
      expect(await refusalOf(client, await file)).toMatchObject({ code, detail: expect.stringContaining(named) });
    }
    await expectEmpty(larder, client);
    expect(await keysOf(larder, client)).toEqual([]);
    await until(async () => (await readdir(larder.context.spool.folder)).length === 0, "an empty spool");
  });

  test("is refused or imported whatever a column holds, and never fails the server", async () => {
    const columns = CARRIED.flatMap(({ name, columns }) => columns.map((column) => [name, column]));
    const values = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(null, "\0", -1, 2 ** 53, [[]], {}));
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...columns), values, async ([table, column], value) => {
        const answer = await (await larder.newTenant()).request(
          "POST",
          "/import",
          await changed(table, { [column]: value }),
        );
        expect(answer.status, answer.text).toBeLessThan(500);
      }),
      { seed: 5, numRuns: Number(process.env.FUZZ_RUNS ?? 12), endOnFailure: true },
    );
  }, 600_000);
});

describe("exporting beside other work", () => {
  test("takes a new snapshot when a file is collected under it", async () => {
    const [client, target] = [await larder.newTenant(), await larder.newTenant()];
    const items = [];
    for (let n = 0; n < 3; n++) items.push(await client.ingestFile(uniqueText()));
    items.sort((a, b) => (a.source.content_hash < b.source.content_hash ? -1 : 1));
    const paused = pauseStore(larder, "get", (key) => key.includes(items[1].source.content_hash));
    const exporting = exportOf(client);
    await paused.reached;
    await client.delete(`/items/${items[1].id}?purge=true`);
    await client.ingestFile(uniqueText());
    paused.release();

    await importInto(target, await exporting);
    const held = await target.all("/items");
    expect(held).toHaveLength(3);
    for (const { id, source } of held) expect(sha256((await download(target, id)).bytes)).toBe(source.content_hash);
    await expectHealthy(target);
  });

  test("reads bytes that are still in the spool, and the import finishes what was unfinished", async () => {
    const idle = await startLarder({ workers: [], env: { LARDER_MAX_RAW: "256KB", LARDER_SAMPLE: "4KB" } });
    const client = await larder.newTenant();
    try {
      await idle.upload(uniqueText(), "awaits its run.txt");
      await idle.upload("Awaits its preview.\n".repeat(20_000), "oversize.txt");
      await idle.post("/items", { urls: [site.serve("/sloes", page("Sloes"), HTML)] });
      const deleted = await idle.post("/items", { urls: [site.serve("/haws", page("Haws"), HTML)] });
      await idle.delete(`/items/${deleted.data[0].id}`);
      idle.context.store.put = () => Promise.reject(new Error("The store is down."));
      expect((await idle.upload(uniqueText(), "awaits the store.txt")).storage_status).toBe("pending");
      await importInto(client, await exportOf(idle));
    } finally {
      await idle.stop();
    }
    await client.idle();
    expect((await client.all("/items")).map(({ stage, run }) => `${stage} ${run?.status}`)).toEqual(
      Array(4).fill("ready completed"),
    );
    expect(site.hits("/haws")).toEqual([]);
    await expectHealthy(client);
  });

  test("a damaged file breaks the export off by name, and leaves the last good backup in place", async () => {
    const [client, target, folder] = [await larder.newTenant(), await larder.newTenant(), await scratchFolder()];
    const texts = [uniqueText(), uniqueText()].sort((a, b) => (sha256(a) < sha256(b) ? -1 : 1));
    for (const text of texts) await client.ingestFile(text);
    await putObject(larder, (await keysOf(larder, client, ["raw"]))[1], "rot");
    await writeFile(join(folder, "backup.tgz"), "yesterday");

    const failed = await cli(client, folder, "export", "backup.tgz");
    expect(failed).toMatchObject({ status: 1, stderr: expect.stringContaining(sha256(texts[1])) });
    expect(await readdir(folder)).toEqual(["backup.tgz"]);
    expect(await readFile(join(folder, "backup.tgz"), "utf8")).toBe("yesterday");
    await expect(client.bytes("/export/warc")).rejects.toThrow();

    expect((await cli(client, folder, "export", "backup.tgz", "--skip-damaged")).status).toBe(1);
    const report = await importInto(target, await readFile(join(folder, "backup.tgz")));
    expect(report).toMatchObject({ added: { items: 2 }, problems: [{ code: "FILE_NOT_EXPORTED" }] });
    expect((await target.post("/check")).problems).toMatchObject([{ code: "BLOB_MISSING" }]);
    await target.ingestFile(texts[1]);
    await expectHealthy(target);
  });
});
