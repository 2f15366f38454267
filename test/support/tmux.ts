import { execFileSync } from 'node:child_process';
import { expect, onTestFailed } from 'vitest';
import { fixture } from './sandbox.ts';

/** A shell in a real terminal of 80×24, on a tmux server of this test's own. The sandbox ends it. */
export function inTmux(box, shell = 'bash --norc') {
  const { TMUX, ...inherited } = box.env;
  const env = { ...inherited, PATH: `${fixture('bin')}:${box.env.PATH}`, LANG: 'C.UTF-8', PS1: '$ ', HOME: box.dir };
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', box.path('tmux'), ...args], { env, encoding: 'utf8' });
  tmux('new-session', '-d', '-x', '80', '-y', '24', '-c', box.dir, shell);
  let last = '';
  const terminal = {
    screen() {
      last = tmux('capture-pane', '-p');
      return last;
    },
    /** The screen with its colours, as escape sequences. */
    styled: () => tmux('capture-pane', '-p', '-e'),
    sees: (expected) => expect.poll(terminal.screen, { interval: 30 }).toMatch(expected),
    /** Presses keys by their tmux names. */
    press: (...keys) => tmux('send-keys', ...keys),
    type: (text) => tmux('send-keys', '-l', '--', text),
    enter: (line) => terminal.type(`${line}\r`),
    resize: (columns, rows) => tmux('resize-window', '-x', String(columns), '-y', String(rows)),
    /** One of tmux's facts about the pane, such as `alternate_on`. */
    fact: (name) => tmux('display-message', '-p', `#{${name}}`).trim(),
  };
  onTestFailed(() => console.error(last));
  return terminal;
}
