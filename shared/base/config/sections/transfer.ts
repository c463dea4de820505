import { integer, positive, setting } from "../setting.ts";
import { parseSize } from "../units.ts";

export const transferSettings = {
  maxImport: setting("LARDER_MAX_IMPORT", positive(parseSize), "1024GB", "The most that one import may unpack to."),
  maxExpansion: setting(
    "LARDER_MAX_IMPORT_RATIO",
    integer(1),
    "100",
    "How many times its size an import may unpack to, beyond four times LARDER_MAX_RAW.",
  ),
};
