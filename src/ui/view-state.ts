import type { Key } from 'ink';
import type { LogLine } from './log-store.ts';

/** Where the bottom of the log pane is in `lines`. */
export interface Position {
  readonly lines: readonly LogLine[];
  /** How many lines are wholly below the screen. */
  readonly below: number;
  /** How many rows of the last line on the screen are below it. */
  readonly rowsBelow: number;
}

/** What the user has chosen to see. */
export interface View {
  /** Absent for all members. */
  readonly selected: string | undefined;
  readonly search: string;
  readonly typing: boolean;
  /** Set while scrolled back, with the lines as they were then. */
  readonly paused: Position | undefined;
}

export const FIRST_VIEW: View = { selected: undefined, search: '', typing: false, paused: undefined };

export interface Screen {
  /** The names in the tree, from the top. */
  readonly names: readonly (string | undefined)[];
  readonly lines: readonly LogLine[];
  readonly logHeight: number;
  /** How many rows a line takes. */
  heightOf(line: LogLine): number;
}

export type Effect = 'restart' | 'stop' | 'attach' | 'quit';

const EFFECTS = new Map<string, Effect>([
  ['r', 'restart'],
  ['s', 'stop'],
  ['q', 'quit'],
]);

/** Handles one key. Returns the new view, or an effect for the caller to carry out. */
export function press(view: View, input: string, key: Partial<Key>, screen: Screen): View | Effect {
  if (key.ctrl && input === 'c') return 'quit';
  if (key.escape) return { ...view, search: '', typing: false, paused: undefined };
  if (view.typing) return type(view, input, key);
  if (key.return || input === '\r') return 'attach';
  if (key.upArrow || input === 'k') return move(view, -1, screen);
  if (key.downArrow || key.tab || input === 'j') return move(view, 1, screen);
  if (key.pageUp || input === 'b') return scroll(view, screen.logHeight - 1, screen);
  if (key.pageDown || input === ' ') return scroll(view, 1 - screen.logHeight, screen);
  if (key.home || input === 'g') return pauseAt(view, top(view.paused?.lines ?? screen.lines, screen));
  if (key.end || input === 'G') return { ...view, paused: undefined };
  if (input === '/') return { ...view, search: '', typing: true, paused: undefined };
  return key.ctrl ? view : (EFFECTS.get(input) ?? view);
}

function type(view: View, input: string, key: Partial<Key>): View {
  if (key.return || input === '\r') return { ...view, typing: false };
  if (key.backspace || key.delete || input === '\x7f') return { ...view, search: view.search.replace(/.$/su, '') };
  return key.ctrl || key.meta ? view : { ...view, search: view.search + input.replace(/\p{Cc}/gu, '') };
}

function move(view: View, step: number, { names }: Screen): View {
  const index = Math.max(names.indexOf(view.selected), 0) + step;
  return { ...view, selected: names.at(index % names.length), paused: undefined };
}

function scroll(view: View, up: number, screen: Screen): View {
  const from = view.paused ?? { lines: screen.lines, below: 0, rowsBelow: 0 };
  const next = moveUp(from, up, screen);
  const highest = top(from.lines, screen);
  const isTooHigh = (next.below - highest.below || next.rowsBelow - highest.rowsBelow) > 0;
  return pauseAt(view, isTooHigh ? highest : next);
}

function pauseAt(view: View, position: Position): View {
  return { ...view, paused: position.below > 0 || position.rowsBelow > 0 ? position : undefined };
}

/** The position that has the first line at the top of the pane. */
function top(lines: readonly LogLine[], screen: Screen): Position {
  return moveUp({ lines, below: lines.length, rowsBelow: 0 }, -screen.logHeight, screen);
}

/** Only the lines that are passed get measured, however many there are. */
function moveUp(from: Position, rows: number, { heightOf }: Screen): Position {
  const { lines } = from;
  let { below } = from;
  let rowsBelow = from.rowsBelow + rows;
  const lastHeight = (): number => heightOf(lines[lines.length - 1 - below] as LogLine);
  for (; below < lines.length && rowsBelow >= lastHeight(); below++) rowsBelow -= lastHeight();
  while (rowsBelow < 0 && below > 0) {
    below--;
    rowsBelow += lastHeight();
  }
  return { lines, below, rowsBelow: Math.max(rowsBelow, 0) };
}
