import type { Command } from "commander";
import type { HostView } from "../../../shared/net/hosts/host-view.ts";
import type { HostSelectorsView } from "../../../shared/record/runs/host-selectors.ts";
import { segment } from "../../api/client.ts";
import { examples, UsageError } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { printResult, printTable } from "../output/print.ts";
import type { SelectorOptions } from "../selector-options.ts";
import { selectorsIn, withSelectorOptions } from "../selector-options.ts";

export function hostCommand(program: Command): void {
  const host = program
    .command("host")
    .alias("hosts")
    .description("See, pause and resume the hosts that Larder fetches from")
    .addHelpText("after", examples("larder host list", "larder host pause example.com --for 2h"));

  host
    .command("list", { isDefault: true })
    .description("List the hosts asked lately, with their pace and backlog")
    .option("--paused", "only those that are paused")
    .option("--json", "print JSON")
    .action(async (options: { paused?: boolean; json?: boolean }) => {
      const data = await withServer((client) => client.list("/hosts", { paused: options.paused }), {
        workers: false,
      });
      printResult(options, { data }, () => printHosts(data));
    });

  host
    .command("pause")
    .description("Stop all requests to a host; its items wait")
    .argument("<host>", "its name, with the port if that is unusual")
    .option("--for <duration>", "how long; else until it is resumed")
    .option("--reason <text>", "shown on the items that wait")
    .option("--json", "print JSON")
    .action((name: string, options: { for?: string; reason?: string; json?: boolean }) =>
      change(
        (client) => client.post(`/hosts/${segment(name)}/pause`, { duration: options.for, reason: options.reason }),
        options,
      ),
    );

  host
    .command("resume")
    .description("Lift a host's pause, and read its robots.txt afresh")
    .argument("<host>", "its name, with the port if that is unusual")
    .option("--json", "print JSON")
    .action((name: string, options: { json?: boolean }) =>
      change((client) => client.post(`/hosts/${segment(name)}/resume`), options),
    );

  const selectors = host
    .command("selectors")
    .description("Say what the main text of a host's pages is; with no host, list what has been said")
    .argument("[host]", "its name, with the port if that is unusual")
    .option("--remove", "forget the host's selectors")
    .option("--json", "print JSON");
  withSelectorOptions(selectors).action(changeSelectors);
}

async function changeSelectors(
  name: string | undefined,
  options: SelectorOptions & { remove?: boolean; json?: boolean },
): Promise<void> {
  const body = selectorsIn(options);
  const wants = [body.content_selector ?? body.drop_selectors, options.remove].filter(Boolean).length;
  if (wants !== (name === undefined ? 0 : 1)) {
    throw new UsageError(
      "Give a host, with --content-selector or --drop-selector to set them or --remove to forget them.",
    );
  }
  const call = async (client: Client): Promise<HostSelectorsView[]> => {
    if (name === undefined) return client.list("/host-selectors");
    const route = `/host-selectors/${segment(name)}` as const;
    return [await (options.remove ? client.delete(route) : client.request("PUT", route, { json: body }))];
  };
  const data = await withServer(call, { workers: false });
  printResult(options, { data }, () =>
    printTable(data, {
      host: (row) => row.host,
      content: (row) => row.content_selector,
      drop: (row) => row.drop_selectors.join(", "),
    }),
  );
}

async function change(send: (client: Client) => Promise<HostView>, options: { json?: boolean }): Promise<void> {
  const changed = await withServer(send, { workers: false });
  printResult(options, changed, () => printHosts([changed]));
}

function printHosts(hosts: HostView[]): void {
  printTable(hosts, {
    host: (row) => row.host,
    delay: (row) => `${row.delay_ms / 1000}s`,
    due: (row) => row.due,
    note: (row) => (row.pause_reason ?? row.robots_error)?.message,
  });
}
