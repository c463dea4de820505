import { z } from "zod";
import { requireScope } from "../../../shared/access/principal.ts";
import { configRequest, ocrLanguages } from "../../../shared/platform/db/json/run-config.ts";
import { upload, uploadResult } from "../../../shared/record/pipeline/upload.ts";
import { approveWhenCaptured } from "../../../shared/review/approve-unseen.ts";
import { parseInput } from "../problems.ts";
import { readUpload } from "../read-upload.ts";
import { route } from "../route.ts";
import { jsonText, queryFlag } from "../schemas.ts";

const uploadOptions = z.object({
  filename: z.string().max(2000).optional(),
  url: z.string().optional().describe("The URL that this is a saved copy of. It becomes a capture of that URL's item."),
  interpret: queryFlag.optional(),
  approve: queryFlag
    .optional()
    .describe('Approve it at once, so that it keeps its bytes. Needs the scope "review" too.'),
  reuse: queryFlag.optional().describe("If an earlier upload has the same bytes and filename, give its item."),
  interpretation_config: jsonText(configRequest).optional(),
  oversize: z.enum(["partial", "none"]).optional(),
  ocr_languages: z
    .string()
    .transform((codes) => codes.split(/[,+\s]+/))
    .pipe(ocrLanguages)
    .optional()
    .describe("The languages that OCR reads, such as deu,eng."),
  content_license: z.string().max(500).optional(),
});

export const uploadRoutes = [
  route({
    method: "POST",
    path: "/uploads",
    summary: "Upload a file, as the raw body or as a form. The answer says what was kept.",
    access: "ingest",
    query: uploadOptions,
    upload: true,
    status: 201,
    response: uploadResult,
    async handle({ context, tenant, principal, query, request }) {
      const sent = await readUpload(request, context.config.storage.maxDownload);
      // Read only once the body has been, since a form's fields may follow its file.
      const options = (): Parameters<typeof upload>[4] & { approve?: boolean } => {
        const { content_license, ...asked } = { ...parseInput(uploadOptions, sent.fields, "form"), ...query };
        if (asked.approve) requireScope(principal, "review");
        return { filename: sent.filename, ...asked, declaredType: sent.declaredType, contentLicense: content_license };
      };
      const result = await upload(context, principal.tenantId, principal.actor, sent.body, options(), options);
      if (options().approve)
        await tenant((tx) => approveWhenCaptured(tx, context.config, principal.actor, [result.item_id]));
      return result;
    },
  }),
];
