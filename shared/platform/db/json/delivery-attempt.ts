import { z } from "zod";
import { reasonView } from "../../../base/errors/reason-view.ts";

export const deliveryAttempt = z.object({
  at: z.iso.datetime(),
  duration_ms: z.int(),
  response_status: z.int().nullable(),
  error: reasonView.nullable(),
});
export type Attempt = z.infer<typeof deliveryAttempt>;
