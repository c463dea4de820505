import { z } from "zod";

export const moment = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], "expected an ISO 8601 date or time")
  // Postgres has no year 0, and JavaScript writes years past 9999 in a form that it cannot read.
  .refine((text) => text >= "0002" && text < "9999-12-31", "expected a time between the years 2 and 9999");

/** What an item is, as opposed to how far it has come. Lists, searches and rules all filter by these. */
export const itemConditions = z.object({
  feed_id: z.uuid().optional(),
  tag: z.string().optional(),
  host: z
    .string()
    .trim()
    .refine((text) => /^[^/:@?#*\s]+$/.test(text) && URL.canParse(`http://${text}`), "expected a host, as example.com")
    .optional()
    .describe("Of the item's URL. Its subdomains match too."),
  mime: z.string().trim().min(1).optional().describe("A type, or a family such as image/*."),
  language: z
    .string()
    .regex(/^[a-z]{2,3}$/i, "expected a language code, such as de")
    .optional(),
  since: moment.optional().describe("Items added at or after this time."),
  until: moment.optional().describe("Items added before this time."),
  published_since: moment.optional().describe("Items published at or after this time."),
  published_until: moment.optional().describe("Items published before this time."),
});
export type ItemConditions = z.infer<typeof itemConditions>;
