import { type Command, Option } from "commander";
import type { RuleActions } from "../../../shared/platform/db/json/rule.ts";
import type { RuleEffects } from "../../../shared/review/rules/apply-rules.ts";
import type { RuleView } from "../../../shared/review/rules/rules.ts";
import { segment } from "../../api/client.ts";
import { examples, repeated, UsageError } from "../arguments.ts";
import type { Client } from "../client/client.ts";
import { withServer } from "../client/with-server.ts";
import type { ConditionOptions } from "../condition-options.ts";
import { conditionsOf, withConditions } from "../condition-options.ts";
import { printItems } from "../output/items.ts";
import { note, print, printResult, printTable } from "../output/print.ts";
import { count } from "../output/text.ts";

type Json = { json?: boolean };
interface RuleOptions extends ConditionOptions, Json {
  query?: string;
  approve?: boolean;
  reject?: boolean;
  addTag?: string[];
  skipModel?: boolean;
  apply?: boolean;
}

export function ruleCommand(program: Command): void {
  const rule = program
    .command("rule")
    .description("Tag, approve or reject items as they arrive")
    .addHelpText(
      "after",
      examples(
        `larder rule preview --query 'sponsored OR advertorial' --reject`,
        `larder rule add Adverts --query 'sponsored OR advertorial' --reject --apply`,
        "larder rule add Minutes --host council.example --add-tag minutes --skip-model",
      ),
    );
  const about = (name: string, description: string): Command =>
    rule.command(name).description(description).argument("<id>", "the rule").option("--json", "print JSON");

  withRuleOptions(rule.command("add").description("Add a rule").argument("<name>", "what the timeline calls it"))
    .option("--apply", "also apply it to the existing items")
    .action(add);
  withRuleOptions(rule.command("preview").description("List the existing items that a rule would hit")).action(preview);
  rule
    .command("list")
    .description("List the rules, in the order in which they act")
    .option("--json", "print JSON")
    .action(async (options: Json) => {
      const data = await ask((client) => client.list("/rules"));
      printResult(options, { data }, () =>
        data.length > 0 ? printRules(data) : note("No rules yet. Add one with `larder rule add`."),
      );
    });
  about("apply", "Apply it to the existing items").action(async (id: string, options: Json) => {
    printResult(options, await ask((client) => client.post(`/rules/${segment(id)}/apply`)), printEffects);
  });
  for (const [name, enabled] of [
    ["pause", false],
    ["resume", true],
  ] as const) {
    about(name, enabled ? "Let it act again" : "Keep it, but stop it acting").action(
      async (id: string, options: Json) => {
        printResult(options, await ask((client) => client.patch(`/rules/${segment(id)}`, { enabled })), (changed) =>
          printRules([changed]),
        );
      },
    );
  }
  about("remove", "Delete it. What it has done stays done").action(async (id: string, options: Json) => {
    printResult(options, await ask((client) => client.delete(`/rules/${segment(id)}`)), (gone) =>
      print(`Removed ${gone.id}.`),
    );
  });
}

function ask<T>(request: (client: Client) => Promise<T>): Promise<T> {
  return withServer(request, { workers: false });
}

function withRuleOptions(command: Command): Command {
  return withConditions(command.option("--query <words>", "only those that this search finds"))
    .addOption(new Option("--approve", "approve them").conflicts("reject"))
    .option("--reject", "reject them, before any model is asked")
    .option("--add-tag <tag>", "give them this tag", repeated)
    .option("--skip-model", "keep their rule-based result, and ask no model")
    .option("--json", "print JSON");
}

function actionsOf({ approve, reject, addTag, skipModel }: RuleOptions): RuleActions | undefined {
  const decision = approve ? "approve" : reject ? "reject" : undefined;
  return (decision ?? addTag ?? skipModel) ? { decision, tags: addTag, skip_model: skipModel } : undefined;
}

async function add(name: string, options: RuleOptions): Promise<void> {
  const actions = actionsOf(options);
  if (!actions) throw new UsageError("Give --approve, --reject, --add-tag or --skip-model.");
  const result = await ask(async (client) => {
    const when = { q: options.query, ...(await conditionsOf(client, options)) };
    const rule = await client.post("/rules", { name, when, then: actions });
    return { ...rule, applied: options.apply ? await client.post(`/rules/${rule.id}/apply`) : undefined };
  });
  printResult(options, result, ({ applied }) => {
    printRules([result]);
    if (applied) printEffects(applied);
  });
}

async function preview(options: RuleOptions): Promise<void> {
  const found = await ask(async (client) => {
    const when = { q: options.query, ...(await conditionsOf(client, options)) };
    return client.post("/rules/preview", { when, then: actionsOf(options) });
  });
  printResult(options, found, ({ data, matched, decided, more }) => {
    if (data.length > 0) printItems(data);
    const deciding = options.approve || options.reject ? `, and would decide on ${decided}` : "";
    print(`It hits ${more ? "at least " : ""}${count(matched, "item")}${deciding}.`);
  });
}

function printEffects({ matched, decided, tagged }: RuleEffects): void {
  print(`It hit ${count(matched, "item")}, decided on ${decided} and tagged ${tagged}.`);
}

function printRules(rules: RuleView[]): void {
  printTable(rules, {
    id: ({ id }) => id,
    name: ({ name, enabled }) => (enabled ? name : `${name} (paused)`),
    when: ({ when }) =>
      Object.entries(when)
        .map((pair) => pair.join(": "))
        .join(", ") || "always",
    then: ({ then: { decision, tags = [], skip_model } }) =>
      [decision, ...tags.map((tag) => `tag ${tag}`), skip_model && "skip the model"].filter(Boolean).join(", "),
  });
}
