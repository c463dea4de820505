import type { Price } from "../../../shared/base/config/sections/model.ts";
import type { Usage } from "./tokens.ts";

/** Null for a model with no configured price: an unknown cost is not zero. */
export function costOf(prices: readonly Price[], model: string, usage: Usage): number | null {
  const price = prices.find((each) => each.model === model);
  return price ? (usage.input * price.input + usage.output * price.output) / 1e6 : null;
}
