import type { WorkerDefinition } from "../../shared/platform/queue/definition.ts";

/** Every worker by name. Each is loaded only by a process that runs it. */
export const WORKERS: Record<string, () => Promise<{ default: WorkerDefinition }>> = {
  fetch: () => import("../../workers/fetch/index.ts"),
  discover: () => import("../../workers/discover/index.ts"),
  "store-raw": () => import("../../workers/store-raw/index.ts"),
  "upload-retry": () => import("../../workers/upload-retry/index.ts"),
  interpret: () => import("../../workers/interpret/index.ts"),
  thumbnail: () => import("../../workers/thumbnail/index.ts"),
  gc: () => import("../../workers/gc/index.ts"),
  deliver: () => import("../../workers/deliver/index.ts"),
  reconcile: () => import("../../workers/reconcile/index.ts"),
};

export function loadWorkers(names: string[]): Promise<WorkerDefinition[]> {
  return Promise.all(
    Object.entries(WORKERS).flatMap(([name, load]) =>
      names.includes(name) ? [load().then((module) => module.default)] : [],
    ),
  );
}
