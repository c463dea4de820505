/** A stretch of text on one baseline, measured along the text's own direction, so rotation does not matter. */
export interface Piece {
  text: string;
  left: number;
  right: number;
  /** Falls as the reader goes down the page. */
  baseline: number;
  size: number;
  isRightToLeft: boolean;
  /** Known only where LiteParse read the text. */
  isBold?: boolean;
}
