import type { RunView } from "../../../../shared/record/runs/run-view.ts";

export function configName(config: RunView["interpretation_config"]): string {
  if (config.extractor_type === "rule_based") return "Built-in rules";
  const prompt = config.prompt ? `, prompt ${config.prompt} v${config.prompt_version}` : "";
  return `${config.model ?? "Model"}${prompt}`;
}
