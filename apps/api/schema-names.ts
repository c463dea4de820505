import { z } from "zod";
import { subscriptionView } from "../../shared/access/subscriptions.ts";
import { tenantView } from "../../shared/access/tenants.ts";
import { tokenView } from "../../shared/access/tokens.ts";
import { reasonView } from "../../shared/base/errors/reason-view.ts";
import { takedownView } from "../../shared/custody/takedowns/takedown-view.ts";
import { feedView } from "../../shared/discovery/feed-view.ts";
import { credentialView } from "../../shared/net/hosts/credentials.ts";
import { hostView } from "../../shared/net/hosts/host-view.ts";
import { exceptionView } from "../../shared/net/robots/exceptions.ts";
import { auditView } from "../../shared/operations/audit-log.ts";
import { statusView } from "../../shared/operations/status.ts";
import { evidence } from "../../shared/platform/db/json/evidence.ts";
import { pollReport } from "../../shared/platform/db/json/poll-report.ts";
import { configRequest } from "../../shared/platform/db/json/run-config.ts";
import { assetView } from "../../shared/record/assets/asset-view.ts";
import { captureView } from "../../shared/record/captures/capture-view.ts";
import { entityView, observationView } from "../../shared/record/entities/entity-view.ts";
import { entityTypeView } from "../../shared/record/entities/register-type.ts";
import { attachmentView } from "../../shared/record/items/attachments.ts";
import { versionView } from "../../shared/record/items/capture-history.ts";
import { itemView } from "../../shared/record/items/item-view.ts";
import { artifactView } from "../../shared/record/items/named-artifacts.ts";
import { timelineEntry } from "../../shared/record/items/timeline.ts";
import { waitingView } from "../../shared/record/items/waiting.ts";
import { promptView } from "../../shared/record/model/prompts.ts";
import { listedRun, runDetail } from "../../shared/record/runs/run-detail.ts";
import { runView } from "../../shared/record/runs/run-view.ts";
import { hitView } from "../../shared/record/search/search-items.ts";
import { sourceView } from "../../shared/record/sources/source-view.ts";
import { taxonomyView } from "../../shared/record/taxonomies/taxonomies.ts";
import { deliveryView } from "../../shared/record/webhooks/deliveries.ts";
import { webhookView } from "../../shared/record/webhooks/webhooks.ts";
import { backfillView } from "../../shared/review/backfills/backfill-view.ts";
import { ruleView } from "../../shared/review/rules/rules.ts";
import { problem } from "./problems.ts";

/** The schemas that several routes share. Generated clients get a type of each name, so a released name stays. */
const NAMED: Record<string, z.ZodType> = {
  Artifact: artifactView,
  Asset: assetView,
  Attachment: attachmentView,
  AuditEntry: auditView,
  Backfill: backfillView,
  Capture: captureView,
  CaptureVersion: versionView,
  Delivery: deliveryView,
  Entity: entityView,
  EntityType: entityTypeView,
  Evidence: evidence,
  Feed: feedView,
  Host: hostView,
  HostCredentials: credentialView,
  InterpretationConfig: configRequest,
  Item: itemView,
  ListedItem: hitView,
  ListedRun: listedRun,
  Observation: observationView,
  PollReport: pollReport,
  Problem: problem,
  Prompt: promptView,
  Reason: reasonView,
  RobotsException: exceptionView,
  Rule: ruleView,
  Run: runView,
  RunDetail: runDetail,
  Source: sourceView,
  Status: statusView,
  Subscription: subscriptionView,
  Takedown: takedownView,
  Taxonomy: taxonomyView,
  Tenant: tenantView,
  TimelineEntry: timelineEntry,
  Token: tokenView,
  Waiting: waitingView,
  Webhook: webhookView,
};

/** zod's metadata with the names added. The global registry would put them into the MCP tools' schemas too. */
export function namingRegistry(): z.core.$ZodRegistry<z.core.GlobalMeta> {
  const names = new Map(Object.entries(NAMED).map(([id, schema]) => [schema as z.core.$ZodType, id]));
  return new (class extends z.core.$ZodRegistry<z.core.GlobalMeta> {
    override get(schema: z.core.$ZodType): z.core.GlobalMeta | undefined {
      const id = names.get(schema);
      return id === undefined ? z.globalRegistry.get(schema) : { ...z.globalRegistry.get(schema), id };
    }
  })();
}
