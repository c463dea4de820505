import { GiveUp } from "../../../shared/base/errors/step-errors.ts";
import { type Answer, readAnswer } from "./answer.ts";
import type { AnswerFormat, ChatOptions, Message } from "./chat-request.ts";
import type { Completion } from "./completion.ts";
import type { Conversation } from "./conversation.ts";
import { repairMessages } from "./messages.ts";

/** Undefined means that the request or its answer was too long, and the caller must ask for less. */
export type Ask = (call: string, messages: Message[], format: AnswerFormat) => Promise<Answer | undefined>;

/** Every answer is validated, whatever the server promised, and a bad one gets one chance of repair. */
export function asker(conversation: Conversation, options: ChatOptions): Ask {
  return async (call, messages, format) => {
    const first = await conversation.chat(call, messages, format, options);
    const answer = judge(first);
    if (typeof answer !== "string") return answer;
    const repair = repairMessages(messages, first.content, answer);
    const repaired = judge(await conversation.chat(call ? `${call}.repair` : "repair", repair, format, options));
    if (typeof repaired !== "string") return repaired;
    throw new GiveUp(
      "MODEL_INVALID_ANSWER",
      `The model's answer was unusable twice: ${repaired}. Read the run's response artifacts, and try another model or prompt.`,
    );
  };
}

function judge({ ending, content }: Completion): Answer | string | undefined {
  if (ending === "refused") throw new GiveUp("MODEL_REFUSED", `The model refused: ${content.slice(0, 400)}`);
  if (ending === "only_thought") {
    const remedy = "Raise LARDER_MODEL_MAX_OUTPUT, or lower LARDER_MODEL_REASONING_EFFORT.";
    throw new GiveUp("MODEL_CUT_OFF", `The model spent its whole output on thinking, and gave no answer. ${remedy}`);
  }
  if (ending === "too_long") return undefined;
  return ending === "empty" ? "it has no choices, or no content" : readAnswer(content);
}

export function cutOff(): GiveUp {
  return new GiveUp(
    "MODEL_CUT_OFF",
    "Even the shortest request was cut off or did not fit. Raise LARDER_MODEL_MAX_OUTPUT, or use a model with a larger context.",
  );
}
