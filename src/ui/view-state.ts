import type { Key } from 'ink';
import type { LogLine } from './log-store.ts';

/** What the user has chosen to see. */
export interface View {
  /** Absent for all members. */
  readonly selected: string | undefined;
  readonly search: string;
  readonly typing: boolean;
  /** While scrolled back: the lines as they were then, and how many of them are below the screen. */
  readonly paused: { readonly lines: readonly LogLine[]; readonly below: number } | undefined;
}

export const FIRST_VIEW: View = { selected: undefined, search: '', typing: false, paused: undefined };

export interface Screen {
  /** The names in the tree, from the top. */
  readonly names: readonly (string | undefined)[];
  readonly lines: readonly LogLine[];
  readonly logHeight: number;
}

export type Effect = 'restart' | 'stop' | 'quit';

/** Handles one key. Returns the new view, or an effect for the caller to carry out. */
export function press(view: View, input: string, key: Partial<Key>, screen: Screen): View | Effect {
  if (key.ctrl && input === 'c') return 'quit';
  if (key.escape) return { ...view, search: '', typing: false, paused: undefined };
  if (view.typing) return type(view, input, key);
  if (key.upArrow || input === 'k') return move(view, -1, screen);
  if (key.downArrow || key.tab || input === 'j') return move(view, 1, screen);
  if (key.pageUp || input === 'b') return scroll(view, screen.logHeight - 1, screen);
  if (key.pageDown || input === ' ') return scroll(view, 1 - screen.logHeight, screen);
  if (key.home || input === 'g') return scroll(view, Infinity, screen);
  if (key.end || input === 'G') return { ...view, paused: undefined };
  if (input === '/') return { ...view, search: '', typing: true, paused: undefined };
  return (
    ({ r: 'restart', s: 'stop', q: 'quit' } as Record<string, Effect>)[input.length === 1 && !key.ctrl ? input : ''] ??
    view
  );
}

function type(view: View, input: string, key: Partial<Key>): View {
  if (key.return || input === '\r') return { ...view, typing: false };
  if (key.backspace || key.delete || input === '\x7f') return { ...view, search: view.search.slice(0, -1) };
  return key.ctrl || key.meta ? view : { ...view, search: view.search + input.replace(/\p{Cc}/gu, '') };
}

function move(view: View, step: number, { names }: Screen): View {
  const index = Math.max(names.indexOf(view.selected), 0) + step;
  return { ...view, selected: names.at(index % names.length), paused: undefined };
}

function scroll(view: View, up: number, screen: Screen): View {
  const { lines, below } = view.paused ?? { lines: screen.lines, below: 0 };
  const next = Math.min(below + up, lines.length - screen.logHeight);
  return { ...view, paused: next > 0 ? { lines, below: next } : undefined };
}
