import { z } from "zod";

export const reasonView = z.object({ code: z.string(), message: z.string() });
