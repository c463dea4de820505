import type { EntityView } from "../../../../shared/record/entities/entity-view.ts";
import { formatValue, shortId } from "../format/words.ts";

export function entityName({ id, snapshot }: Pick<EntityView, "id" | "snapshot">): string {
  return formatValue(snapshot.name ?? snapshot.title ?? Object.values(snapshot)[0]) || shortId(id);
}
