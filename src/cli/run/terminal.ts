import type { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import type { Keyboard, Window } from '../../command/spec.ts';
import { windowSize } from '../../os/stdio/pty.ts';
import { enableSuspendKey } from '../../os/stdio/terminal-settings.ts';

/** In raw mode the terminal no longer turns these into signals. */
const SIGNAL_KEYS = new Map<number, NodeJS.Signals>([
  [0x03, 'SIGINT'],
  [0x1c, 'SIGQUIT'],
]);
const MOST_UNREAD_KEYS = 1024 * 1024;

/** Our stdin, for the one member that has asked for it. The terminal is raw only while that member has a pty. */
export function ownKeyboard(): Keyboard {
  const terminal = isatty(0);
  return {
    terminal,
    attach(input, raw) {
      const { stdin } = process;
      if (stdin.listenerCount('error') === 0) stdin.on('error', () => {});
      if (terminal && raw) return attachRaw(input);
      if (stdin.readableEnded) input.end();
      else stdin.pipe(input);
      return () => stdin.unpipe(input);
    },
  };
}

/** Keeps reading however slow the member is, or Ctrl-C would be stuck behind what it has not read. */
function attachRaw(input: Writable): () => void {
  const { stdin } = process;
  const onKeys = (keys: Buffer): void => {
    const signal = [...SIGNAL_KEYS].find(([key]) => keys.includes(key))?.[1];
    if (signal) process.kill(process.pid, signal);
    else if (input.writableLength < MOST_UNREAD_KEYS) input.write(keys);
  };
  setRaw(true);
  stdin.on('data', onKeys).resume();
  return () => {
    stdin.off('data', onKeys).pause();
    setRaw(false);
  };
}

let isRaw = false;

function setRaw(raw: boolean): void {
  isRaw = raw;
  process.stdin.setRawMode(raw);
  if (raw) enableSuspendKey(0);
}

/** Calls `block` with the terminal as the shell left it. */
export function withCookedTerminal(block: () => void): void {
  const wasRaw = isRaw;
  if (wasRaw) setRaw(false);
  block();
  if (wasRaw) setRaw(true);
}

const DEFAULT_SIZE = { columns: 80, rows: 24 };
const NARROWEST = 20;

/** Our terminal's window, less the `margin` that labels take. */
export function ownWindow(margin: () => number): Window {
  const listeners = new Set<() => void>();
  const tell = (): void => {
    for (const listener of listeners) listener();
  };
  return {
    size() {
      const size = windowSize(1);
      return size ? { ...size, columns: Math.max(size.columns - margin(), NARROWEST) } : DEFAULT_SIZE;
    },
    onResize(listener) {
      listeners.add(listener);
      process.off('SIGWINCH', tell).on('SIGWINCH', tell);
      return () => listeners.delete(listener);
    },
  };
}
