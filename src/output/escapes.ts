import type { Bytes } from '../supervisor/events.ts';

/**
 * The source of a pattern for one escape sequence of ECMA-48: a control sequence, a string such as a title, or a short
 * one. None spans lines. Of one that is broken off it matches the beginning, so that no ESC is ever left over.
 */
export const ESCAPE_SEQUENCE: string = String.raw`\x1b(?:\[[0-?]*[ -/]*[@-~]?|[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~]?)`;

const UNFINISHED = /\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x1b\n]*\x1b?|[ -/]*)$/;
const LONGEST_SEQUENCE = 4096;

/** The end of `bytes`, if it begins an escape sequence that the next bytes may complete. */
export function unfinishedSequence(bytes: Bytes): Bytes {
  return UNFINISHED.exec(bytes.slice(-LONGEST_SEQUENCE))?.[0] ?? '';
}
