import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startLarder } from "../support/larder.ts";

let larder = null;
beforeAll(async () => {
  larder = await startLarder();
});
afterAll(() => larder.stop());

const codeOf = async (client, method, path, body) => (await client.request(method, path, body)).body.code;
const note = (title) =>
  larder.ingestFile(`# ${title}\n\nSalt, time and a clean jar are all that this needs.`, "note.md");

describe("corrections", () => {
  test("change the item, say where the value came from, and can be withdrawn", async () => {
    const item = await note("Sauerkrout");
    const path = `/entities/${item.entity_id}`;
    expect((await larder.get(path)).provenance.title).toMatchObject({
      origin: "run",
      run_id: item.run.id,
      source_id: item.source.id,
      capture_id: item.capture.id,
    });
    const { id, entity } = await larder.post(`${path}/corrections`, {
      field: "title",
      value: "Sauerkraut",
      reason: "spelling",
    });
    expect(entity.provenance.title).toMatchObject({
      observation_id: id,
      priority: 1000,
      reason: "spelling",
      actor: "admin",
    });
    expect((await larder.item(item.id)).fields.title).toBe("Sauerkraut");

    await larder.delete(`${path}/corrections/${id}`);
    expect((await larder.item(item.id)).fields.title).toBe("Sauerkrout");
    expect((await larder.all(`${path}/observations`)).find((each) => each.id === id).counts).toBe(false);
    const actions = (await larder.all(`/audit?subject_id=${item.id}`)).map((entry) => entry.action);
    expect(actions).toEqual(["correction.withdrawn", "correction.added"]);
  });

  test("are validated, and can add and remove tags", async () => {
    const item = await note("Kimchi");
    const path = `/entities/${item.entity_id}/corrections`;
    expect(await codeOf(larder, "POST", path, { field: "titel", value: "x" })).toBe("UNKNOWN_FIELD");
    expect(await codeOf(larder, "POST", path, { field: "title", value: 7 })).toBe("INVALID_PROPERTIES");
    expect(await codeOf(larder, "POST", path, { field: "published_at", value: "last week" })).toBe(
      "INVALID_PROPERTIES",
    );
    expect(await codeOf(larder, "POST", path, { field: "title" })).toBe("INVALID_REQUEST");
    await larder.patch(`/items/${item.id}`, { fields: { published_at: "2026-03-01", tags: ["wrong", "cabbage"] } });
    await larder.post(path, { field: "tags", operation: "remove", value: "Wrong" });
    await larder.post(path, { field: "tags", operation: "add", value: ["chilli"] });
    expect((await larder.item(item.id)).fields).toMatchObject({
      published_at: "2026-03-01T00:00:00.000Z",
      tags: ["cabbage", "chilli"],
    });
  });

  test("of one item leave another with the same bytes alone", async () => {
    const [one, other] = [await note("Miso"), await note("Miso")];
    await larder.patch(`/items/${one.id}`, { fields: { title: "White miso" } });
    expect((await larder.item(other.id)).fields.title).toBe("Miso");
  });

  test("cannot be changed or deleted, even by the database's owner", async () => {
    await note("Relish");
    await expect(larder.sql("update observations set properties = '{}'")).rejects.toThrow("can only be added to");
    await expect(larder.sql("delete from observations")).rejects.toThrow("can only be added to");
    await expect(larder.sql("delete from audit_log")).rejects.toThrow("can only be added to");
  });
});

describe("structured ingest", () => {
  const jar = {
    name: "jar",
    json_schema: {
      type: "object",
      properties: { label: { type: "string" }, grams: { type: "number" }, note: { type: "string" } },
      required: ["label"],
      additionalProperties: false,
    },
    identity_fields: ["label"],
    merge_strategies: { note: "most_specific" },
  };

  test("finds the entity by its identity, keeps unknown fields, and keeps its raw input", async () => {
    const tenant = await larder.newTenant();
    await tenant.post("/schemas", jar);
    const observe = (properties, rest = {}) =>
      tenant.post("/observations", { entity_type: "jar", properties, ...rest });
    const first = await observe(
      { label: "Plum Jam", grams: 300, note: "from the top shelf", lid: "red" },
      { raw_content: "label,grams\nPlum Jam,300\n" },
    );
    const second = await observe({ label: " plum  jam", grams: 250, note: "shelf" });
    expect([first.unknown_field_count, second.entity_id]).toEqual([1, first.entity_id]);
    expect(second.entity).toMatchObject({
      snapshot: { grams: 250, note: "from the top shelf", lid: "red" },
      provenance: { note: { observation_id: first.observation_id, priority: 100, source_id: first.source_id } },
      unknown_fields: ["lid"],
    });
    expect(await tenant.text(`/observations/${first.observation_id}/file`)).toBe("label,grams\nPlum Jam,300\n");
    expect(await codeOf(tenant, "POST", "/observations", { entity_type: "jar", properties: { grams: "a lot" } })).toBe(
      "INVALID_PROPERTIES",
    );
    expect(await codeOf(larder, "POST", "/observations", { entity_type: "jar", properties: {} })).toBe(
      "UNKNOWN_ENTITY_TYPE",
    );
  });

  test("schemas are versioned, checked, and keep their identity once used", async () => {
    const tenant = await larder.newTenant();
    const versionOf = async (schema) => (await tenant.post("/schemas", schema)).version;
    expect([await versionOf(jar), await versionOf(jar), await versionOf({ ...jar, merge_strategies: {} })]).toEqual([
      1, 1, 2,
    ]);
    expect((await tenant.get("/schemas/jar?version=1")).merge_strategies).toEqual(jar.merge_strategies);
    expect(await codeOf(tenant, "POST", "/schemas", { ...jar, json_schema: { type: "tin" } })).toBe("INVALID_SCHEMA");
    expect(await codeOf(tenant, "POST", "/schemas", { ...jar, identity_fields: ["colour"] })).toBe("INVALID_SCHEMA");
    await tenant.post("/observations", { entity_type: "jar", properties: { label: "Honey" } });
    expect(await codeOf(tenant, "POST", "/schemas", { ...jar, identity_fields: ["grams"] })).toBe("IDENTITY_FIXED");
  });

  test("a schema's pattern that backtracks without end is stopped, and named", async () => {
    const tenant = await larder.newTenant();
    await tenant.post("/schemas", {
      ...jar,
      json_schema: { properties: { ...jar.json_schema.properties, label: { pattern: "^(a+)+$" } } },
    });
    const slow = { entity_type: "jar", properties: { label: `${"a".repeat(80)}!` } };
    const { status, body } = await tenant.request("POST", "/observations", slow);
    expect([status, body.code]).toEqual([422, "LIMIT_EXCEEDED"]);
  });

  test("a schema cannot turn a title into a list, skip validation, or refuse unknown fields", async () => {
    const tenant = await larder.newTenant();
    const listed = { name: "document", json_schema: {}, merge_strategies: { title: "merge_arrays" } };
    expect(await codeOf(tenant, "POST", "/schemas", listed)).toBe("INVALID_SCHEMA");
    await tenant.post("/schemas", {
      ...jar,
      json_schema: { ...jar.json_schema, $async: true, unevaluatedProperties: false },
    });
    const observe = (properties) => codeOf(tenant, "POST", "/observations", { entity_type: "jar", properties });
    expect(await observe({ label: "Honey", grams: "many" })).toBe("INVALID_PROPERTIES");
    expect(await observe({ label: "Honey", shelf: 2 })).toBeUndefined();
  });

  test("an item can still be corrected after the one that it was merged into is deleted", async () => {
    const [kept, deleted] = await Promise.all([note("Kimchi"), note("Kimchee")]);
    await larder.post(`/entities/${kept.id}/merge`, { into: deleted.id });
    await larder.request("DELETE", `/items/${deleted.id}`);
    const { entity } = await larder.post(`/entities/${kept.id}/corrections`, { field: "author", value: "Min" });
    expect(entity).toMatchObject({ id: kept.id, snapshot: { title: "Kimchi", author: "Min" } });
    const observations = await larder.all(`/entities/${kept.id}/observations`);
    expect(observations.map(({ entity_id }) => entity_id)).toEqual([kept.id, kept.id]);
  });

  test("merged duplicates are one entity, under either id and for later observations", async () => {
    const tenant = await larder.newTenant();
    const observe = async (properties, entity_type = "organization") =>
      (await tenant.post("/observations", { entity_type, properties })).entity_id;
    const [full, short] = [
      await observe({ name: "Orchard Co-operative" }),
      await observe({ name: "The Co-op", kind: "grower" }),
    ];
    await tenant.post(`/entities/${short}/merge`, { into: full });
    await tenant.post(`/entities/${full}/merge`, { into: short });
    await observe({ name: "The Co-op", location: "the valley" });
    expect(await tenant.get(`/entities/${short}`)).toMatchObject({
      id: full,
      merged_ids: [short],
      snapshot: { kind: "grower", location: "the valley" },
    });
    expect((await tenant.all("/entities")).map(({ id }) => id)).toEqual([full]);
    expect(
      await codeOf(tenant, "POST", `/entities/${full}/merge`, { into: await observe({ name: "Valley" }, "place") }),
    ).toBe("INVALID_MERGE");
  });
});
