import { perContext } from "../platform/context/context.ts";
import type { Parsers } from "./document.ts";
import { createParsers } from "./parsers.ts";

/** The one pool of parser processes that all of this process's workers share. */
export const parsersOf = perContext((context): Parsers => {
  const parsers = createParsers(context.config, context.log);
  context.onClose(() => parsers.close());
  return parsers;
});
