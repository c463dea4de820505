import { createHash } from "node:crypto";
import { v7 } from "uuid";

/** UUIDv7: ids sort by age, so they serve as cursors. */
export function newId(): string {
  return v7();
}

/** The tenant of steps that serve every tenant, and the subject of steps that have none. */
export const NIL_ID = "00000000-0000-0000-0000-000000000000";
export const DEFAULT_TENANT_ID = "00000000-0000-7000-8000-000000000001";

export function isId(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);
}

export function sha256(data: string | Uint8Array): string {
  return createHash("sha256").update(data).digest("hex");
}

/** A new id that sorts after the given one. */
export function idAfter(earlier: string | undefined): string {
  const id = newId();
  if (earlier === undefined || id > earlier) return id;
  return v7({ msecs: Number.parseInt(earlier.replace("-", "").slice(0, 12), 16) + 1 });
}
