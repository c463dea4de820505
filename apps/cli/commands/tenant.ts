import type { Command } from "commander";
import { examples } from "../arguments.ts";
import { withServer } from "../client/with-server.ts";
import { print, printResult, printTable } from "../output/print.ts";

interface Tenant {
  id: string;
  name: string;
  plan: string;
}

export function tenantCommand(program: Command): void {
  const tenant = program
    .command("tenant")
    .description("Create and list tenants")
    .addHelpText("after", examples("larder tenant create newsroom --plan pro", "larder tenant list"));

  tenant
    .command("create")
    .alias("add")
    .description("Create a tenant and print its id")
    .argument("<name>", "the tenant's name")
    .option("--plan <plan>", "the plan that sets its quotas", "free")
    .option("--json", "print JSON")
    .action(async (name: string, options: { plan: string; json?: boolean }) => {
      const body = { name, plan: options.plan };
      const created = await withServer((client) => client.post<Tenant>("/tenants", body), { workers: false });
      printResult(options, created, ({ id }) => print(id));
    });

  tenant
    .command("list")
    .description("List the tenants")
    .option("--json", "print JSON")
    .action(async (options: { json?: boolean }) => {
      const data = await withServer((client) => client.list<Tenant>("/tenants"), { workers: false });
      printResult(options, { data }, () =>
        printTable(data, { id: (row) => row.id, name: (row) => row.name, plan: (row) => row.plan }),
      );
    });
}
