import { GiveUp } from "../../../shared/base/errors/step-errors.ts";
import { chunksOf, halve, type Span } from "./chunks.ts";
import type { Conversation } from "./conversation.ts";
import { objectOf, parseJson } from "./json.ts";

/** Small enough for the 512-token context of common embedding models, and a useful size for retrieval. */
const PASSAGE_TOKENS = 400;
/** Some servers take no more than 32 inputs in a request. */
const BATCH = 32;
/** About 60 MB of vectors at 1,536 dimensions, and more text than most books have. */
const MOST_PASSAGES = 2000;

export interface Embedding {
  model: string;
  dimensions: number;
  passages: (Span & { vector: number[] })[];
}

export async function embedText(conversation: Conversation, model: string, text: string): Promise<Embedding> {
  const embed = async (spans: Span[]): Promise<Embedding["passages"]> => {
    const input = spans.map(({ start, end }) => text.slice(start, end));
    const call = `embedding.${spans[0]?.start}-${spans.at(-1)?.end}`;
    const { error, data } = objectOf(parseJson(await conversation.embed(call, model, input)));
    if (!error) return withVectors(spans, data);
    const [first, second] = smaller(text, spans);
    return [...(await embed(first)), ...(await embed(second))];
  };

  // Servers refuse an empty input.
  const spans = chunksOf(text, PASSAGE_TOKENS, MOST_PASSAGES).filter(
    ({ start, end }) => text.slice(start, end).trim() !== "",
  );
  const passages: Embedding["passages"] = [];
  for (let at = 0; at < spans.length; at += BATCH) passages.push(...(await embed(spans.slice(at, at + BATCH))));
  return { model, dimensions: passages[0]?.vector.length ?? 0, passages };
}

function smaller(text: string, spans: Span[]): [Span[], Span[]] {
  if (spans.length > 1) return [spans.slice(0, spans.length >> 1), spans.slice(spans.length >> 1)];
  const halves = spans[0] && halve(text, spans[0]);
  if (!halves) throw new GiveUp("MODEL_CUT_OFF", "The embedding model refused even the shortest passage as too long.");
  return [[halves[0]], [halves[1]]];
}

/** `index` says which input a vector belongs to; the list itself may come in any order. */
function withVectors(spans: Span[], data: unknown): Embedding["passages"] {
  const entries = Array.isArray(data) ? data.map(objectOf) : [];
  return spans.map((span, at) => {
    const vector = (entries.find(({ index }) => index === at) ?? entries[at])?.embedding;
    if (
      entries.length === spans.length &&
      Array.isArray(vector) &&
      vector.length > 0 &&
      vector.every(Number.isFinite)
    ) {
      return { ...span, vector };
    }
    throw new GiveUp(
      "MODEL_INVALID_ANSWER",
      "The server did not send one vector for each passage. Check that the embedding model is one.",
    );
  });
}
