import { z } from "zod";
import type { ErrorCode } from "./codes.ts";

/** The code is not described as a closed set, since later versions add to it. */
export const reasonView = z.object({ code: z.string() as z.ZodType as z.ZodType<ErrorCode>, message: z.string() });
