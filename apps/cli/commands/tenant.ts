import { type Command, Option } from "commander";
import type { TenantView } from "../../../shared/access/tenants.ts";
import { integer } from "../../../shared/base/config/setting.ts";
import { formatSize, parseSize } from "../../../shared/base/config/units.ts";
import { PLANS } from "../../../shared/platform/db/vocabulary.ts";
import { segment } from "../../api/client.ts";
import { examples, parsedBy } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { print, printResult, printTable } from "../output/print.ts";

interface TermOptions {
  plan?: string;
  storageLimit?: number;
  runLimit?: number;
  json?: boolean;
}

function withTerms(command: Command): Command {
  return command
    .addOption(new Option("--plan <plan>", "the plan, which sets the quotas").choices(PLANS))
    .option("--storage-limit <size>", "a storage quota other than the plan's, such as 20GB", parsedBy(parseSize))
    .option("--run-limit <n>", "a monthly run quota other than the plan's", parsedBy(integer(0)))
    .option("--json", "print JSON");
}

function termsOf(options: TermOptions): object {
  return { plan: options.plan, storage_limit: options.storageLimit, run_limit: options.runLimit };
}

function printTenants(tenants: TenantView[]): void {
  printTable(tenants, {
    id: (tenant) => tenant.id,
    name: (tenant) => tenant.name,
    plan: (tenant) => tenant.plan,
    storage: (tenant) => (tenant.storage_limit === null ? "no limit" : formatSize(tenant.storage_limit)),
    "runs a month": (tenant) => tenant.run_limit ?? "no limit",
  });
}

export function tenantCommand(program: Command): void {
  const tenant = program
    .command("tenant")
    .description("Create, change and list tenants")
    .addHelpText("after", examples("larder tenant create newsroom --plan pro", "larder tenant set ID --run-limit 500"));

  withTerms(tenant.command("create").alias("add"))
    .description("Create a tenant, and print its id")
    .argument("<name>", "the tenant's name")
    .action(async (name: string, options: TermOptions) => {
      const body = { name, ...termsOf(options) };
      const created = await withServer((client) => client.post("/tenants", body), { workers: false });
      printResult(options, created, ({ id }) => print(id));
    });

  withTerms(tenant.command("set"))
    .description("Change a tenant's plan or quotas")
    .argument("<id>", "the tenant")
    .action(async (id: string, options: TermOptions) => {
      const changed = await withServer((client) => client.patch(`/tenants/${segment(id)}`, termsOf(options)), {
        workers: false,
      });
      printResult(options, changed, () => printTenants([changed]));
    });

  tenant
    .command("list")
    .description("List the tenants")
    .option("--json", "print JSON")
    .action(async (options: { json?: boolean }) => {
      const data = await withServer((client) => client.list("/tenants"), { workers: false });
      printResult(options, { data }, () => printTenants(data));
    });
}
