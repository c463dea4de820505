import type { ReactNode } from "react";
import type { WebhookView } from "../../../../shared/record/webhooks/webhooks.ts";
import { Badge } from "../ui/notice.tsx";

export function WebhookHealth({ webhook }: { webhook: WebhookView }): ReactNode {
  if (!webhook.enabled) return <Badge tone="warn">Disabled</Badge>;
  return webhook.failures > 0 ? <Badge tone="bad">Failing</Badge> : <Badge tone="good">Active</Badge>;
}
