import type { EntityType } from "./answer-format.ts";
import type { FoundEntity } from "./findings.ts";

export async function validEntities(
  entities: FoundEntity[],
  types: EntityType[],
  dropped: string[],
): Promise<FoundEntity[]> {
  return entities.filter((entity) => {
    const known = types.some(({ name }) => name === entity.entity_type);
    if (!known) dropped.push(`the entity type ${JSON.stringify(entity.entity_type)} is not registered`);
    return known;
  });
}
