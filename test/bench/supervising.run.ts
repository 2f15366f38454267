import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readFileSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { childrenOf, isAlive, killQuietly, residentMiB } from '../support/processes.ts';
import { sandbox } from '../support/sandbox.ts';
import { report, takeTurns } from './figures.ts';
import { cleanEnv, SUPERVISORS } from './peers.ts';

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value)]));
const peakMiB = (pid) => Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))[1]) / 1024;

/** A named pipe in `box`, read as it fills. */
function fifo(box, name, onData) {
  rmSync(box.path(name), { force: true });
  execFileSync('mkfifo', [box.path(name)]);
  return new Socket({ fd: openSync(box.path(name), constants.O_RDWR | constants.O_NONBLOCK), writable: false }).on(
    'data',
    onData,
  );
}

function launch(box, { program, setUp }, count, script, stdout = 'ignore') {
  const [args, files] = setUp(
    Array.from({ length: count }, (_, index) => `m${index}`),
    script,
  );
  for (const [name, text] of Object.entries(files)) box.write(name, text);
  const began = performance.now();
  return { began, run: box.spawn(program, args, { env: cleanEnv(box), stdio: ['ignore', stdout, 'ignore'] }) };
}

async function clearAway(box) {
  for (const pid of box.pids()) killQuietly(pid);
  await expect.poll(box.pids).toEqual([]);
}

/** Starts `count` members that each report their pid, lets them idle, and stops them with SIGTERM. */
async function lifeCycle(box, supervisor, count) {
  box.write('member', '#!/bin/sh\necho $$ > pids\nexec sleep 3600\n');
  const members = [];
  let allRun = (_) => {};
  const started = new Promise((resolve) => {
    allRun = resolve;
  });
  const pids = fifo(
    box,
    'pids',
    (text) => members.push(...String(text).trim().split('\n').map(Number)) === count && allRun(performance.now()),
  );
  const { began, run } = launch(box, supervisor, count, './member');
  const start = (await started) - began;
  await delay(1500);
  const tree = (pid) =>
    members.includes(pid) ? 0 : childrenOf(pid).reduce((sum, child) => sum + tree(child), residentMiB(pid));
  const memory = tree(run.pid);

  const stopping = performance.now();
  run.signal('SIGTERM');
  await run.exited;
  const exited = performance.now();
  const left = members.filter(isAlive).length;
  pids.destroy();
  await clearAway(box);
  return { 'start, ms': start, 'stop, ms': exited - stopping, 'left at exit': left, 'idle, MiB': memory };
}

test('10 members', async () => {
  const box = sandbox({ 'empty.js': "require('fs').writeSync(1, 'x'); setInterval(() => {}, 1e6);" });
  async function emptyNode() {
    const began = performance.now();
    const run = box.spawn('node', ['empty.js'], { env: cleanEnv(box) });
    await new Promise((resolve) => run.child.stdout.once('data', resolve));
    const figures = { 'start, ms': performance.now() - began, 'idle, MiB': residentMiB(run.pid) };
    await run.stop();
    return figures;
  }
  const results = await takeTurns({
    ...mapValues(SUPERVISORS, (one) => () => lifeCycle(box, one, 10)),
    'empty Node': emptyNode,
  });
  report('10 members', results);
  expect(results.jann['left at exit']).toBe(0);
});

test('many members', async () => {
  const box = sandbox();
  const of = (count) => () => lifeCycle(box, SUPERVISORS.jann, count);
  const results = await takeTurns({ '1,000 members': of(1000), '100 members': of(100) }, 3);
  report('jann with many members', results);
  expect(results['1,000 members']['left at exit']).toBe(0);
});

/** Four members write `copies` × 250,000 lines of 80 bytes, each with one `#` to count it by. */
async function flood(box, supervisor, copies) {
  box.write('writer', `#!/bin/sh\ncat ${'lines '.repeat(copies)}\nexec sleep 3600\n`);
  const total = copies * 1_000_000;
  const seen = { lines: 0, first: 0, last: 0 };
  const output = fifo(box, 'output', (chunk) => {
    const before = seen.lines;
    for (let at = chunk.indexOf(35); at >= 0; at = chunk.indexOf(35, at + 1)) seen.lines++;
    if (seen.lines > before) seen.last = performance.now();
    seen.first ||= seen.last;
  });
  const fd = openSync(box.path('output'), 'w');
  const { run } = launch(box, supervisor, 4, './writer', fd);
  closeSync(fd);
  while (seen.lines < total && !(seen.last && performance.now() - seen.last > 5000)) await delay(20);
  const figures = {
    'lines/s': (seen.lines / (seen.last - seen.first)) * 1000,
    'peak, MiB': peakMiB(run.pid),
    'lines lost': total - seen.lines,
  };
  await clearAway(box);
  output.destroy();
  return figures;
}

test('output', async () => {
  const box = sandbox({ lines: `${'x'.repeat(78)}#\n`.repeat(250_000) });
  const contestants = mapValues(SUPERVISORS, (one) => () => flood(box, one, 1));
  const results = await takeTurns({ ...contestants, 'jann, 10× the lines': () => flood(box, SUPERVISORS.jann, 10) }, 3);
  report('4 members × 250,000 lines into a pipe', results);
  expect(results.jann['lines lost']).toBe(0);
});
