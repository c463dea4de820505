import type { z } from "zod";
import type { overviewView } from "../../../../shared/operations/overview.ts";

export type Overview = z.infer<typeof overviewView>;
export type Stage = Overview["stages"][number];

/** The stages that every item passes, in order. The others run beside them. */
export const MAIN_LINE = ["discover", "fetch", "store-raw", "interpret", "deliver"];

export const REFRESH_MS = 3000;
