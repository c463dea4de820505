import { setting } from "../setting.ts";
import { parseDuration } from "../units.ts";

export const retentionSettings = {
  pendingMs: setting("LARDER_RETAIN_PENDING", parseDuration, "90d", "How long an unreviewed item keeps its bytes."),
  rejectedMs: setting("LARDER_RETAIN_REJECTED", parseDuration, "14d", "How long a rejected item keeps its bytes."),
  deletedMs: setting("LARDER_RETAIN_DELETED", parseDuration, "30d", "How long a deleted item can be restored."),
  orphanGraceMs: setting("LARDER_ORPHAN_GRACE", parseDuration, "24h", "How long unreferenced bytes are left alone."),
};
