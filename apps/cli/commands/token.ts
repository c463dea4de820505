import type { Command } from "commander";
import type { TokenView } from "../../../shared/access/tokens.ts";
import { integer, listOf, oneOf, positive } from "../../../shared/base/config/setting.ts";
import { parseDuration } from "../../../shared/base/config/units.ts";
import { LarderError } from "../../../shared/base/errors/larder-error.ts";
import type { Scope } from "../../../shared/platform/db/vocabulary.ts";
import { SCOPES } from "../../../shared/platform/db/vocabulary.ts";
import { segment } from "../../api/client.ts";
import { examples, parsedBy } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import { note, print, printResult, printTable } from "../output/print.ts";

interface TokenOptions {
  scopes: Scope[];
  tenant?: string;
  name?: string;
  expiresIn?: number;
  json?: boolean;
}

const API_ALONE = { workers: false };

function seconds(text: string): number {
  return /^\d+$/.test(text) ? integer(1)(text) : positive(parseDuration)(text) / 1000;
}

export function tokenCommand(program: Command): void {
  const token = program
    .command("token")
    .description("Create, list and revoke tokens")
    .addHelpText(
      "after",
      examples("larder token create --scopes ingest --expires-in 15m", "larder token revoke ID", "larder token link"),
    );

  token
    .command("create")
    .alias("add")
    .description("Create a token, and print its secret this once")
    .requiredOption("--scopes <list>", `some of ${SCOPES.join(",")}`, parsedBy(listOf(oneOf(...SCOPES))))
    .option("--tenant <id>", "the tenant that it acts on")
    .option("--name <name>", "what it is for")
    .option("--expires-in <duration>", "its lifetime, such as 15m or 30d", parsedBy(seconds))
    .option("--json", "print JSON")
    .action(async (options: TokenOptions) => {
      const body = {
        scopes: options.scopes,
        tenant_id: options.tenant,
        name: options.name,
        expires_in: options.expiresIn,
      };
      const made = await withServer((client) => client.post("/tokens", body), API_ALONE);
      printResult(options, made, () => {
        print(made.token);
        note(`It is not shown again. Revoke it with: larder token revoke ${made.id}`);
      });
    });

  token
    .command("list")
    .description("List a tenant's tokens")
    .option("--tenant <id>", "the tenant")
    .option("--json", "print JSON")
    .action(async (options: TokenOptions) => {
      const query = { tenant_id: options.tenant };
      const data = await withServer((client) => client.list("/tokens", query), API_ALONE);
      printResult(options, { data }, () => printTokens(data));
    });

  token
    .command("revoke")
    .description("Revoke a token and its sessions")
    .argument("<id>", "the token's id, from `larder token list`")
    .option("--json", "print JSON")
    .action(async (id: string, options: TokenOptions) => {
      const revoked = await withServer((client) => client.delete(`/tokens/${segment(id)}`), API_ALONE);
      printResult(options, revoked, () => printTokens([revoked]));
    });

  token
    .command("link")
    .description("Print a link that signs a browser in once")
    .option("--json", "print JSON")
    .action(async (options: TokenOptions) => {
      printResult(options, await withServer(signInLink, API_ALONE), ({ url }) => print(url));
    });
}

function signInLink(client: Client): Promise<{ url: string }> {
  if (client.onDemand) throw new LarderError("NOT_RUNNING", "Larder is not running. `larder up` prints a link.");
  return client.post("/sign-in-links");
}

function printTokens(tokens: TokenView[]): void {
  printTable(tokens, {
    id: (token) => token.id,
    name: (token) => token.name,
    scopes: (token) => token.scopes.join(","),
    expires: (token) => (token.revoked_at ? "revoked" : (token.expires_at ?? "never")),
  });
}
