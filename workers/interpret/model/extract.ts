import type { PageSpan } from "../../../shared/formats/document.ts";
import type { Evidence } from "../../../shared/platform/db/json/evidence.ts";
import type { FoundEntity } from "../../../shared/record/entities/observe.ts";
import type { EntityType } from "../../../shared/record/entities/registry.ts";
import type { Vocabulary } from "../../../shared/record/taxonomies/match-tags.ts";
import { answerFormat } from "./answer-format.ts";
import { asker, cutOff } from "./ask.ts";
import type { ChatOptions } from "./chat-request.ts";
import { chunksOf, halve, type Span } from "./chunks.ts";
import type { Conversation } from "./conversation.ts";
import { type Described, type FoundTag, mergeDocument, mergeEntities, mergeTags, type Reading } from "./findings.ts";
import type { JsonObject } from "./json.ts";
import { forReading, shownChunk, textSpans } from "./markdown.ts";
import { extractionMessages } from "./messages.ts";
import { quoteLocator } from "./quotes.ts";
import { pruneToSchema } from "./schema-check.ts";
import { combineSummaries } from "./summaries.ts";

export interface ExtractionRequest extends ChatOptions {
  text: string;
  /** What the model reads, where the document has structure. */
  markdown?: string | undefined;
  pages: PageSpan[];
  instructions: string;
  taxonomies: Vocabulary[];
  entityTypes: EntityType[];
  chunkTokens: number;
  maxChunks: number;
}

export interface ModelExtraction {
  fields: JsonObject;
  /** By field. A tag's is under `tags.NAME`. Summaries and the language are written, not extracted, and have none. */
  evidence: Record<string, Evidence>;
  tags: FoundTag[];
  entities: FoundEntity[];
  /** The share of extracted values whose quote is in the text. Null when there are no values. */
  confidence: number | null;
  /** Values that the model gave and a schema or taxonomy refused. */
  dropped: string[];
  /** Short of the text's length when the document has more than `maxChunks`. */
  readTo: number;
}

/** The model is given no tools, and nothing that it says is acted on: its answer is only ever validated data. */
export async function extractWithModel(
  conversation: Conversation,
  request: ExtractionRequest,
): Promise<ModelExtraction> {
  const { instructions, taxonomies, entityTypes } = request;
  const markdown = forReading(request.markdown ?? "");
  const [text, isMarkdown] = [markdown || request.text, markdown !== ""];
  const spanInText = isMarkdown ? textSpans(markdown, request.text) : (chunk: Span) => chunk;
  const ask = asker(conversation, request);
  const format = answerFormat(taxonomies, entityTypes);

  const read = async (chunk: Span): Promise<Reading[]> => {
    const isPart = chunk.end - chunk.start < text.length;
    const shown = isMarkdown ? shownChunk(text, chunk) : text.slice(chunk.start, chunk.end);
    const messages = extractionMessages(instructions, taxonomies, format, shown, isPart);
    const answer = await ask(isPart ? `${chunk.start}-${chunk.end}` : "", messages, format);
    if (answer) return [{ answer, locate: locatorOf(spanInText(chunk)) }];
    const halves = halve(text, chunk, isMarkdown);
    if (!halves) throw cutOff();
    return [...(await read(halves[0])), ...(await read(halves[1]))];
  };
  const [near, anywhere] = [latestLocator(request.text, request.pages), latestLocator(request.text, request.pages)];
  const whole = { start: 0, end: request.text.length };
  const locatorOf = (span: Span) => (quote: string | null) => {
    const found = near(span)(quote);
    // A repeated header lies before its chunk, and the chunk's place in the text is only reckoned.
    return found.verified || !isMarkdown ? found : anywhere(whole)(quote);
  };

  const chunks = chunksOf(text, request.chunkTokens, request.maxChunks, isMarkdown);
  const last = chunks.at(-1) ?? { start: 0, end: 0 };
  const readings: Reading[] = [];
  for (const chunk of chunks) readings.push(...(await read(chunk)));
  const parts = readings.map(({ answer }) => answer.summaries);
  const summaries = await combineSummaries(ask, instructions, parts, request.chunkTokens);

  const dropped: string[] = [];
  const document = mergeDocument(readings, dropped);
  const tags = mergeTags(readings, taxonomies, dropped);
  const fits = async (name: string, found: Described): Promise<boolean> => {
    const type = entityTypes.find((each) => each.name === name);
    return type !== undefined && pruneToSchema(type, found, dropped);
  };
  await fits("document", document);
  const entities: FoundEntity[] = [];
  for (const entity of mergeEntities(readings, entityTypes, dropped)) {
    if (await fits(entity.entity_type, entity)) entities.push(entity);
  }
  const evidence = {
    ...document.evidence,
    ...Object.fromEntries(tags.map((tag) => [`tags.${tag.name}`, tag.evidence])),
  };
  const checked = [evidence, ...entities.map((entity) => entity.evidence)].flatMap(Object.values<Evidence>);
  return {
    fields: { ...document.properties, ...summaries, tags: tags.map(({ name }) => name) },
    evidence,
    tags,
    entities,
    confidence: checked.length === 0 ? null : checked.filter(({ verified }) => verified).length / checked.length,
    dropped: [...new Set(dropped)],
    readTo: last.end === text.length ? whole.end : Math.min(spanInText(last).end, whole.end - 1),
  };
}

/** A locator holds an index several times its chunk's size, so a book keeps only one at a time. */
function latestLocator(text: string, pages: PageSpan[]): (chunk: Span) => Reading["locate"] {
  let latest: { chunk: Span; locate: Reading["locate"] } | undefined;
  return (chunk) => {
    if (latest?.chunk !== chunk) latest = { chunk, locate: quoteLocator(text, chunk, pages) };
    return latest.locate;
  };
}
