const SAMPLE_LENGTH = 6000;
const ENOUGH_LENGTH = 180;
const MAX_LENGTH = 360;
const CANDIDATES = 8;

const SENTENCE_END = /[.!?…؟।]["'”’»)\]]*\s+(?=[^\p{Ll}])|[。！？][」』”]?/gu;
const ABBREVIATION =
  /(?:^|[\s(.])(?:\p{L}|Mrs?|Ms|Dr|Prof|St|Jr|Sr|Inc|Co|No|Fig|Gen|Gov|Sen|Rep|vs|al|\d{1,2})\.\s+$/u;
const ENDS_A_SENTENCE = /[.!?…؟।。！？]["'”’»)\]」』]*(?:\[\d+\])*$/;
/** Credits, notices and code: prose in form, but not about the subject. */
const ASIDE = /©|\t|[{}]|\.{4}|(?:\. ){4}|^\W*(?:photo|image|credit|copyright|figure|updated|published|posted|by)\b/i;

/**
 * The opening of the first paragraph that is prose and is about the subject. Sentences that follow one another read
 * better than the best ones picked from all over, and most documents say early what they are about.
 */
export function summarise(text: string, title: string | null, keywords: string[]): string | null {
  const sample = text.slice(0, SAMPLE_LENGTH);
  const paragraphs = sample
    // Plain text is often wrapped by hand.
    .replace(/\n(?:(?=\p{Ll})|(?=\p{L})(?<=[\p{Ll},]\n))(?<=[^\n]{45}\n)/gu, " ")
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line && line !== title);
  const prose = paragraphs.filter(isProse).slice(0, CANDIDATES);
  if (prose.length === 0) return shorten(paragraphs.slice(0, 12).join(" ").replace(/\s+/g, " "), ENOUGH_LENGTH) || null;

  const afterLabel = paragraphs[paragraphs.findIndex((line) => /^(?:abstract|summary):?$/i.test(line)) + 1];
  const subjects = keywords.map((keyword) => keyword.toLowerCase());
  const scores = prose.map((paragraph, index) => {
    const opening = paragraph.slice(0, MAX_LENGTH).toLowerCase();
    const mentions = Math.min(3, subjects.filter((subject) => opening.includes(subject)).length);
    const isAbstract = paragraph === afterLabel && paragraph !== paragraphs[0];
    return ((1.5 + mentions) * Math.min(1, opening.length / 100) * (isAbstract ? 10 : 1)) / (1 + index * 0.8);
  });
  const start = scores.indexOf(Math.max(...scores));
  let summary = "";
  for (const sentence of prose.slice(start, start + 3).flatMap(sentencesOf)) {
    if (summary && (summary.length >= ENOUGH_LENGTH || summary.length + sentence.length > MAX_LENGTH)) break;
    summary += summary && !/[。！？」』]$/.test(summary) ? ` ${sentence}` : sentence;
  }
  return shorten(summary, MAX_LENGTH);
}

function isProse(paragraph: string): boolean {
  if (paragraph.length < 20 || ASIDE.test(paragraph.slice(0, MAX_LENGTH))) return false;
  return paragraph.length > 160 || ENDS_A_SENTENCE.test(paragraph);
}

function sentencesOf(paragraph: string): string[] {
  const sentences: string[] = [];
  let start = 0;
  for (const { 0: mark, index } of paragraph.matchAll(SENTENCE_END)) {
    const end = index + mark.length;
    if (ABBREVIATION.test(paragraph.slice(Math.max(start, index - 6), end))) continue;
    sentences.push(paragraph.slice(start, end).trim());
    start = end;
    if (start > MAX_LENGTH) return sentences;
  }
  return start < paragraph.length ? [...sentences, paragraph.slice(start).trim()] : sentences;
}

function shorten(text: string, length: number): string {
  if (text.length <= length) return text;
  const space = text.lastIndexOf(" ", length - 1);
  return `${text.slice(0, space > length / 2 ? space : length - 1).replace(/[,;:\ud800-\udbff]$/, "")}…`;
}
