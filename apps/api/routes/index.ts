import { assetRoutes } from "./assets.ts";
import { attachmentRoutes } from "./attachments.ts";
import { auditRoutes } from "./audit.ts";
import { backfillRoutes } from "./backfills.ts";
import { captureRoutes } from "./captures.ts";
import { custodyRoutes } from "./custody.ts";
import { entityRoutes } from "./entities.ts";
import { entitySchemaRoutes } from "./entity-schemas.ts";
import { eventRoutes } from "./events.ts";
import { extractorRoutes } from "./extractor.ts";
import { feedRoutes } from "./feeds.ts";
import { groupRoutes } from "./groups.ts";
import { hostRoutes } from "./hosts.ts";
import { itemArtifactRoutes } from "./item-artifacts.ts";
import { itemChangeRoutes } from "./item-changes.ts";
import { itemContentRoutes } from "./item-content.ts";
import { itemDeletionRoutes } from "./item-deletion.ts";
import { itemRoutes } from "./items.ts";
import { linkRoutes } from "./links.ts";
import { observationRoutes } from "./observations.ts";
import { operationRoutes } from "./operations.ts";
import { promptRoutes } from "./prompts.ts";
import { publishedRoutes } from "./published.ts";
import { quarantineRoutes } from "./quarantine.ts";
import { ruleRoutes } from "./rules.ts";
import { runRoutes } from "./runs.ts";
import { sessionRoutes } from "./session.ts";
import { siteAccessRoutes } from "./site-access.ts";
import { statusRoutes } from "./status.ts";
import { takedownRoutes } from "./takedowns.ts";
import { taxonomyRoutes } from "./taxonomies.ts";
import { tenantRoutes } from "./tenants.ts";
import { tokenRoutes } from "./tokens.ts";
import { transferRoutes } from "./transfer.ts";
import { uploadRoutes } from "./uploads.ts";
import { webhookRoutes } from "./webhooks.ts";

export const routes = [
  ...itemRoutes,
  ...itemContentRoutes,
  ...groupRoutes,
  ...ruleRoutes,
  ...captureRoutes,
  ...hostRoutes,
  ...siteAccessRoutes,
  ...entityRoutes,
  ...entitySchemaRoutes,
  ...observationRoutes,
  ...auditRoutes,
  ...itemChangeRoutes,
  ...attachmentRoutes,
  ...assetRoutes,
  ...itemArtifactRoutes,
  ...linkRoutes,
  ...quarantineRoutes,
  ...itemDeletionRoutes,
  ...custodyRoutes,
  ...takedownRoutes,
  ...uploadRoutes,
  ...transferRoutes,
  ...runRoutes,
  ...extractorRoutes,
  ...backfillRoutes,
  ...promptRoutes,
  ...taxonomyRoutes,
  ...feedRoutes,
  ...statusRoutes,
  ...operationRoutes,
  ...eventRoutes,
  ...webhookRoutes,
  ...publishedRoutes,
  ...tenantRoutes,
  ...tokenRoutes,
  ...sessionRoutes,
];
