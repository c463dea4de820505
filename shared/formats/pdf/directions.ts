import type { Piece } from "./piece.ts";

const ONE_CJK_CHARACTER = /^[\u2e80-\u9fff\ufe10-\ufe4f\uff01-\uff60]$/;

export function isMostlyRightToLeft(pieces: Piece[]): boolean {
  return pieces.reduce((lead, piece) => lead + (piece.isRightToLeft ? 1 : -1) * piece.text.length, 0) > 0;
}

/** pdf.js puts the letters of a run in logical order, but leaves the runs of a line as they were drawn. */
export function inLogicalOrder(line: Piece[]): Piece[] {
  if (!line.some((run) => run.isRightToLeft)) return line;
  const isRightToLeft = isMostlyRightToLeft(line);
  const goesAgainst = (run: Piece | undefined): boolean =>
    isRightToLeft ? !run?.isRightToLeft && /[a-z\d]/i.test(run?.text ?? "") : run?.isRightToLeft === true;
  const groups: Piece[][] = [];
  for (const run of line.toSorted((a, b) => (isRightToLeft ? b.left - a.left : a.left - b.left))) {
    const group = groups.at(-1);
    if (group && goesAgainst(run) && goesAgainst(group[0])) group.unshift(run);
    else groups.push([run]);
  }
  return isRightToLeft ? unmirrored(groups.flat()) : groups.flat();
}

/** Some producers name a bracket by its look and others by its meaning. Only the first kind seems to close first. */
function unmirrored(line: Piece[]): Piece[] {
  if (
    !/^[^(]*\)[^)]*\(/.test(
      line
        .map((run) => run.text)
        .join("")
        .slice(0, 1000),
    )
  )
    return line;
  return line.map((run) => ({ ...run, text: run.text.replace(/[()]/g, (bracket) => (bracket === "(" ? ")" : "(")) }));
}

/** Browsers draw vertical writing one upright character at a time. This measures such stacks along their column. */
export function turnStacks(runs: Piece[]): Piece[] {
  const isStacked = (upper: Piece | undefined, lower: Piece | undefined): boolean => {
    if (!upper || !lower || !ONE_CJK_CHARACTER.test(upper.text) || !ONE_CJK_CHARACTER.test(lower.text)) return false;
    const drop = (upper.baseline - lower.baseline) / upper.size;
    return Math.abs(upper.left - lower.left) < upper.size * 0.2 && drop > 0.7 && drop < 1.3;
  };
  return runs.map((run, index) =>
    isStacked(run, runs[index + 1]) || isStacked(runs[index - 1], run)
      ? { ...run, left: -run.baseline, right: run.size - run.baseline, baseline: run.left }
      : run,
  );
}
