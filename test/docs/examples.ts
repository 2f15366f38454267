import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { parse } from 'yaml';
import { INSTALL_LINE } from '../package/install-page.ts';
import { SERVER_PATH } from '../support/programs.ts';
import { JANN, ROOT, sandbox } from '../support/sandbox.ts';
import { isAsShown } from './shown-output.ts';

/*
 * A page's code blocks run in order, in one copy of ./stage:
 *   file=NAME          is saved, for later blocks to use
 *   yaml               is saved as jann.yaml, brought up and stopped
 *   yaml workflow      has its `run` steps run
 *   sh, js             must succeed
 *   console            each `$ command` must print what is shown, and exit with 0 unless `$ echo $?` comes next
 *                      A line `^C` presses Ctrl-C once the lines above it are printed; the exit code is then 130
 *   console unordered  the same, with the lines in any order
 *   mermaid            is left to state-diagram.test.ts
 * Each command has a shell of its own. The copy's directory is shown as /home/you/app.
 */

const SHOWN_DIRECTORY = '/home/you/app';

const { scripts } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const OWN_COMMANDS = [
  '.ci/run',
  'npm ci',
  'npm start',
  'npm test',
  ...Object.keys(scripts).map((name) => `npm run ${name}`),
];

/** The project's own commands are not for the stage, and test/package runs the line that installs jann. */
function isRunElsewhere(line) {
  const commands = line.replace(/ +#.*/, '').split(' && ');
  return line === INSTALL_LINE.trim() || commands.every((command) => OWN_COMMANDS.includes(command));
}

const CTRL_C = /^\^C\n/m;
const INTERRUPTED = 130;

/** A sandbox with the files that examples take for granted, and with jann installed. */
export function stage() {
  const box = sandbox();
  cpSync(join(ROOT, 'test/docs/stage'), box.dir, { recursive: true });
  mkdirSync(box.path('node_modules/.bin'), { recursive: true });
  symlinkSync(JANN, box.path('node_modules/.bin/jann'));
  symlinkSync(ROOT, box.path('node_modules/jann'));
  return box;
}

const shell = (box, script) => box.shell(`PATH=$PATH:${SERVER_PATH}; exec 2>&1; set -o pipefail\n${script}`);

async function succeed(box, script) {
  const { code, stdout } = await shell(box, `set -e\n${script}`).done;
  expect(code, `the exit code of\n${script}\nwhich printed\n${stdout}`).toBe(0);
}

/** The commands of a console block, each with the output and the exit code that it shows. */
function commandsOf(session) {
  const [before, ...entries] = session.split(/^\$ /m);
  if (before !== '') throw new Error(`this output follows no command: ${before}`);
  const commands = [];
  for (const entry of entries) {
    const [, command, output] = /^((?:.*\\\n)*.*)\n([\s\S]*)$/.exec(entry);
    if (command === 'echo $?') commands.at(-1).exitCode = Number.parseInt(output, 10);
    else commands.push({ command, output, exitCode: CTRL_C.test(output) ? INTERRUPTED : 0 });
  }
  return commands;
}

async function replay(box, session, anyOrder) {
  for (const { command, output, exitCode } of commandsOf(session)) {
    const run = shell(box, command);
    const expectOutput = (shown) => {
      const printed = run.stdout.replaceAll(box.dir, SHOWN_DIRECTORY);
      if (!isAsShown(shown, printed, { anyOrder })) expect(printed, `the output of ${command}`).toBe(shown);
    };
    if (CTRL_C.test(output)) {
      await vi.waitFor(() => expectOutput(output.split(CTRL_C)[0]), { timeout: 20_000 });
      process.kill(-run.pid, 'SIGINT');
    }
    const { code, signal } = await run.done;
    expectOutput(output.replace(CTRL_C, ''));
    expect(signal === 'SIGINT' ? INTERRUPTED : code, `the exit code of ${command}`).toBe(exitCode);
  }
}

/** Runs one code block in `box`, and rejects if it does not do what the page says. */
export async function runExample(box, { language, file, mode, code }) {
  if (file) return box.write(file, code);
  const kind = mode ? `${language} ${mode}` : language;
  switch (kind) {
    case 'yaml':
      box.write('jann.yaml', code);
      return succeed(box, 'jann up -- true');
    case 'yaml workflow': {
      const steps = Object.values(parse(code).jobs).flatMap((job) => job.steps.flatMap(({ run }) => run ?? []));
      return succeed(box, steps.filter((step) => step !== 'npm ci').join('\n'));
    }
    case 'js':
      box.write('example.js', code);
      return succeed(box, 'node example.js');
    case 'sh':
      return succeed(
        box,
        code.replace(/^.+$/gm, (line) => (isRunElsewhere(line) ? '' : line)),
      );
    case 'console':
    case 'console unordered':
      return replay(box, code, mode === 'unordered');
    case 'mermaid':
      return;
    default:
      throw new Error(`nothing runs a "${kind}" block`);
  }
}
