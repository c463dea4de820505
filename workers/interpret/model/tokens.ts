export interface Usage {
  input: number;
  output: number;
}

/** No tokenizer fits every server. ASCII runs to about four characters a token, other scripts to one or two. */
export function tokensOfChar(code: number): number {
  if (code < 0x80) return 0.25;
  return code < 0x800 ? 0.5 : 1;
}

export function estimateTokens(text: string): number {
  let tokens = 0;
  for (let at = 0; at < text.length; at++) tokens += tokensOfChar(text.charCodeAt(at));
  return Math.ceil(tokens);
}
