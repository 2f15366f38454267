import { spawn, spawnSync } from 'node:child_process';

/** Keeps the last line that it is sent. At EOF, which means that we have died, it prints that and restores `$1`. */
const SCRIPT = 'while IFS= read -r line; do undo=$line; done; stty "$1" <&1; printf %s "$undo"';

export interface TerminalWatchdog {
  /** Sets the escape sequences that it is to write. They must have no newline. */
  setUndo(sequences: string): void;
  dismiss(): void;
}

const NO_WATCHDOG: TerminalWatchdog = { setUndo() {}, dismiss() {} };

/**
 * Starts a process that puts the present settings of our terminal back if we are killed.
 * On a system with no `stty` or shell it does nothing.
 */
export function watchTerminal(): TerminalWatchdog {
  const settings = spawnSync('stty', ['-g'], { stdio: [0, 'pipe', 'ignore'], encoding: 'utf8' }).stdout?.trim();
  if (!settings) return NO_WATCHDOG;
  // In a session of its own, job control does not keep it from the terminal.
  const watchdog = spawn('/bin/sh', ['-c', SCRIPT, 'sh', settings], {
    stdio: ['pipe', 'inherit', 'ignore'],
    detached: true,
    // Where the shell is bash, the user's TMOUT would end its `read` early.
    env: { PATH: process.env.PATH },
  });
  watchdog.on('error', () => {});
  if (watchdog.pid === undefined) return NO_WATCHDOG;
  watchdog.stdin.on('error', () => {});
  let sent = '';
  return {
    setUndo(sequences) {
      if (sequences !== sent) watchdog.stdin.write(`${sequences}\n`);
      sent = sequences;
    },
    dismiss: () => void watchdog.kill('SIGKILL'),
  };
}
