export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function objectOf(value: unknown): JsonObject {
  return isObject(value) ? value : {};
}

/** Undefined for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Finds the JSON object in an answer that wraps it in reasoning, a code fence or a sentence. */
export function unwrapJson(content: string): JsonObject | undefined {
  const whole = parseJson(content);
  if (isObject(whole)) return whole;
  // Some chat templates open the <think> block themselves, so only its end shows. One left open holds no answer.
  const reasoningEnd = /<\/(?:think|thinking|reasoning)>/i.exec(content);
  if (!reasoningEnd && /^\s*<(?:think|thinking|reasoning)>/i.test(content)) return undefined;
  const answer = reasoningEnd ? content.slice(reasoningEnd.index + reasoningEnd[0].length) : content;
  return outermostBraces(answer)
    .sort((a, b) => b.length - a.length)
    .map(parseJson)
    .find(isObject);
}

function outermostBraces(text: string): string[] {
  const found: string[] = [];
  let depth = 0;
  let start = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (inString) {
      if (char === "\\") at++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = depth > 0;
    else if (char === "{" && depth++ === 0) start = at;
    else if (char === "}" && depth > 0 && --depth === 0) found.push(text.slice(start, at + 1));
  }
  return found;
}
