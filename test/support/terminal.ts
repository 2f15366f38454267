import { spawn } from '@lydell/node-pty';
import { onTestFailed } from 'vitest';
import { fixture, untilMatch } from './sandbox.ts';

/** Runs a shell script on a real pseudo-terminal in `box`. */
export function inTerminal(box, script, env = {}) {
  const pty = spawn('bash', ['-c', script], {
    cwd: box.dir,
    cols: 120,
    rows: 30,
    env: { ...box.env, PATH: `${fixture('bin')}:${box.env.PATH}`, TERM: 'xterm', ...env },
  });
  const terminal = {
    pty,
    output: '',
    type: (keys) => pty.write(keys),
    ctrlC: () => pty.write('\x03'),
    sees: (expected) => untilMatch(() => terminal.output, expected, terminal.done),
    done: new Promise((resolve) => pty.onExit(resolve)),
  };
  pty.onData((text) => {
    terminal.output += text;
  });
  onTestFailed(() => console.error(JSON.stringify(terminal.output.slice(-4000)).replaceAll('\\r\\n', '\n')));
  return terminal;
}
