import type { Tx } from "../../../platform/db/transaction.ts";
import { CARRIED, hasId, type Table } from "../tables.ts";

const WITH_IDS = CARRIED.filter(hasId);
const UUID = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";

/** Only an id's last 40 bits change. Its time and counter stay, since the order of ids decides snapshots and lists. */
const substituteFor = (id: string): string =>
  `(left(${id}::text, 26) || left(encode(sha256(uuid_send(${id}) || uuid_send(current_tenant())), 'hex'), 10))::uuid`;

/**
 * Gives each staged row the id that it has in this tenant, and sets `known` on those that the tenant has already.
 * That is the id of the tenant's row of the same identity; else its own; else, if another tenant has that one, a
 * substitute that is the same in every import.
 */
export async function mapIds(tx: Tx): Promise<void> {
  const ids = WITH_IDS.map(({ name }) => `select id from staged_${name}`).join(" union ");
  await tx.run(
    `create temporary table id_map on commit drop as select id, ${substituteFor("id")} as substitute, null::uuid as target
       from (${ids} union select subject_id from staged_audit_log where subject_id is not null) ids;
     create unique index on id_map (id);
     analyze id_map`,
  );
  for (const table of WITH_IDS) await findOwn(tx, table);
  await substituteTaken(tx);
  await tx.run("delete from id_map where target is null or target = id; analyze id_map");
  await rewrite(tx);
  for (const { name } of WITH_IDS) {
    await tx.run(`update staged_${name} s set known = true where exists (select from ${name} where id = s.id)`);
  }
}

async function findOwn(tx: Tx, { name, identity }: Table): Promise<void> {
  const matches = ["t.id = m.id", "t.id = m.substitute"];
  const sameIdentity = identity.map((column) => `t.${column} = s.${column}`).join(" and ");
  // Bytes are the same by their hash alone, whatever id a row claims.
  const byContent = name === "blobs" || name === "sources";
  for (const match of byContent ? [sameIdentity] : [...matches, sameIdentity].filter(Boolean)) {
    await tx.run(
      `update id_map m set target = t.id from staged_${name} s, ${name} t where m.id = s.id and m.target is null and ${match}`,
    );
  }
}

/** Row-level security hides the ids that other tenants have, so this one statement runs as the system. */
async function substituteTaken(tx: Tx): Promise<void> {
  const taken = WITH_IDS.map(({ name }) => `select t.id from id_map m join ${name} t on t.id = m.id`);
  await tx.run(
    `grant select, update on id_map to larder_system;
     set local role larder_system;
     update id_map set target = substitute where target is null
       and id in (${taken.map((select) => `${select} and t.tenant_id <> current_tenant()`).join(" union all ")});
     set local role larder_tenant`,
  );
}

async function rewrite(tx: Tx): Promise<void> {
  if (!(await tx.row("select from id_map limit 1"))) return;
  const mapped = (id: string): string => `coalesce((select target from id_map where id = ${id}), ${id})`;
  // Split at its quotes, JSON has each of its strings as a part.
  const mappedWithin = (json: string): string =>
    `(select string_agg(case when part ~ '${UUID}' then ${mapped("part::uuid")}::text else part end, '"' order by place)
      from string_to_table(${json}::text, '"') with ordinality parts(part, place))::jsonb`;
  for (const { name, columns, references, mentions } of CARRIED) {
    const idColumns = columns.filter((column) => column === "id" || column === "subject_id" || column in references);
    const changes = [
      ...idColumns.map((column) => `${column} = ${mapped(`s.${column}`)}`),
      ...mentions.map((column) => `${column} = ${mappedWithin(`s.${column}`)}`),
    ];
    if (changes.length > 0) await tx.run(`update staged_${name} s set ${changes.join(", ")}; analyze staged_${name}`);
  }
}
