import { describe, expect, test } from 'vitest';
import { member, until } from '../../support/manifests.ts';
import { isAlive, stateOf } from '../../support/processes.ts';
import { lacks, portableLacks } from '../../support/programs.ts';
import { copyOfJann, fixture, project, sandbox } from '../../support/sandbox.ts';
import { inTerminal } from '../../support/terminal.ts';

const PRINT_SIGNALS = `python3 ${fixture('print-signals.py')}`;
const heardOn = (terminal) => terminal.output.match(/(?<=got )\d+/g).map(Number);

describe.skipIf(lacks('python3'))('on a terminal', () => {
  test.each([
    ['with koffi', () => 'jann'],
    ['without koffi', (box) => `node ${copyOfJann(box, [])}`],
  ])('%s, each key reaches the command once, and no sidecar', async (_, jann) => {
    const box = project(member('side'));
    const terminal = inTerminal(box, `exec ${jann(box)} up --init -- ${PRINT_SIGNALS}`);
    await terminal.sees('listening');
    process.kill(terminal.pty.pid, 'SIGINT');
    await terminal.sees('got 2\r');
    for (const [index, key] of ['\x03', '\x1c', '\x1a'].entries()) {
      terminal.type(key);
      await expect.poll(() => heardOn(terminal).length).toBeGreaterThan(index + 1);
    }
    terminal.pty.resize(100, 20);
    await terminal.sees('got 28');
    process.kill(terminal.pty.pid, 'SIGTERM');
    await terminal.sees('got 15');
    expect(heardOn(terminal)).toEqual([2, 2, 3, 20, 28, 15]);
    expect(box.lines('log')).toEqual(['side start']);
    expect(stateOf(terminal.pty.pid)).not.toBe('T');
  });
});

test("the command reads the terminal, and jann's caller has it back afterwards", async () => {
  const script = `jann up --init -- sh -c 'echo asking; read word; echo "first $word"'; jann up --init -- ./junk; echo again; read word; echo "second $word"`;
  const terminal = inTerminal(sandbox({ junk: '#!/bin/false/not/there' }), script);
  await terminal.sees('asking');
  terminal.type('one\r');
  await terminal.sees(/first one.*again/s);
  terminal.type('two\r');
  await terminal.sees('second two');
});

test('sidecars are heard while the command has the terminal, even under `stty tostop`', async () => {
  const box = project(`{ name: side, run: '${until('up')}; echo from the side; exec sleep 300' }`);
  const terminal = inTerminal(box, `stty tostop; exec jann up --init -- sh -c 'touch up; read word; exit $word'`);
  await terminal.sees('from the side');
  terminal.type('4\r');
  expect((await terminal.done).exitCode).toBe(4);
});

test('a neighbour in the pipeline that reads the terminal does not get the command suspended', async () => {
  const command = `sh -c 'trap "exit 0" XCPU; echo $PPID > jann.pid; ${until('never')}'`;
  const neighbour = `sh -c '${until('jann.pid')}; echo $$ > reader.pid; read word </dev/tty'`;
  const box = sandbox();
  inTerminal(box, `set -m; jann up --init -- ${command} | ${neighbour}; sleep 300`);
  const [jann, reader] = [await box.pidIn('jann.pid'), await box.pidIn('reader.pid')];
  if (!portableLacks('hand over the terminal')) await expect.poll(() => stateOf(reader)).toBe('T');
  // This has a higher number than SIGTTIN, and so cannot overtake it.
  process.kill(jann, 'SIGXCPU');
  await expect.poll(() => isAlive(jann)).toBe(false);
});
