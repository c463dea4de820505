import { z } from "zod";

/** Where a value stands in the stored text. Offsets count UTF-16 units, and are null when the quote is not there. */
export const evidence = z.object({
  quote: z.string().nullable(),
  start: z.int().nullable(),
  end: z.int().nullable(),
  page: z.int().nullable(),
  verified: z.boolean(),
});
export type Evidence = z.infer<typeof evidence>;
