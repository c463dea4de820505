import { z } from "zod";

export const pollReport = z.object({
  started_at: z.iso.datetime(),
  documents: z.int().describe("Feeds, sitemaps and pages that answered."),
  unchanged: z.int().describe("Those of them that answered 304."),
  failed: z.int().describe("Those that could not be read. The first few are named in `warnings`."),
  entries: z.int(),
  new_items: z.int(),
  changed: z.int().describe("Known items that are fetched again, as the feed gives them a later date."),
  filtered: z.int(),
  without_url: z.int(),
  deferred: z.int().describe("New entries past the cap. They come with the next poll."),
  warnings: z.array(z.string()),
});
export type PollReport = z.infer<typeof pollReport>;
