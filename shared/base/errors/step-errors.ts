import type { ErrorCode } from "./codes.ts";
import { LarderError } from "./larder-error.ts";

// The code that understands a failure chooses what follows by throwing one of these. Any other error retries.

/** Try again after a delay, without spending an attempt: nothing is wrong with the work itself. */
export class Postpone extends LarderError {
  readonly delayMs: number;

  constructor(code: ErrorCode, message: string, delayMs: number) {
    super(code, message, { status: 503, retryAfterMs: delayMs });
    this.delayMs = delayMs;
  }
}

/** Try again after the stage's backoff, until its attempts run out. */
export class Retry extends LarderError {}

/** Trying again cannot help. */
export class GiveUp extends LarderError {}
