import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readFileSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'vitest';
import { freePort } from '../support/network.ts';
import { childrenOf, isAlive, killQuietly, residentMiB } from '../support/processes.ts';
import { cleanEnv } from './peers.ts';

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

const names = (count) => Array.from({ length: count }, (_, index) => `m${index}`);

function launch(box, program, [args, files], stdout = 'ignore') {
  for (const [name, text] of Object.entries(files)) box.write(name, text);
  const began = performance.now();
  return { began, run: box.spawn(program, args, { env: cleanEnv(box), stdio: ['ignore', stdout, 'ignore'] }) };
}

async function clearAway(box) {
  for (const pid of box.pids()) killQuietly(pid);
  await expect.poll(box.pids).toEqual([]);
}

/** Starts `count` members that each report their pid, lets them idle, and stops them with SIGTERM. */
export async function lifeCycle(box, { program, setUp }, count) {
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
  const { began, run } = launch(box, program, setUp(names(count), './member'));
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

/** Four members write `copies` × 250,000 lines of 80 bytes, each with one `#` to count it by. */
export async function flood(box, { program, setUp }, copies) {
  box.write('writer', `#!/bin/sh\ncat ${'lines '.repeat(copies)}\nexec sleep 3600\n`);
  if (!box.exists('lines')) box.write('lines', `${'x'.repeat(78)}#\n`.repeat(250_000));
  const total = copies * 1_000_000;
  const seen = { lines: 0, first: 0, last: 0 };
  const output = fifo(box, 'output', (chunk) => {
    const before = seen.lines;
    for (let at = chunk.indexOf(35); at >= 0; at = chunk.indexOf(35, at + 1)) seen.lines++;
    if (seen.lines > before) seen.last = performance.now();
    seen.first ||= seen.last;
  });
  const fd = openSync(box.path('output'), 'w');
  const { run } = launch(box, program, setUp(names(4), './writer'), fd);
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

/** The floor under any Node program: one that only says that it runs, and exits on SIGTERM. */
export async function emptyNode(box) {
  box.write(
    'empty.js',
    "process.on('SIGTERM', () => process.exit()); require('fs').writeSync(1, 'x'); setInterval(() => {}, 1e6);",
  );
  const began = performance.now();
  const run = box.spawn('node', ['empty.js'], { env: cleanEnv(box) });
  await once(run.child.stdout, 'data');
  const start = performance.now() - began;
  await delay(100);
  const memory = residentMiB(run.pid);
  const stopping = performance.now();
  run.signal('SIGTERM');
  await run.exited;
  return { 'start, ms': start, 'stop, ms': performance.now() - stopping, 'idle, MiB': memory };
}

/** Starts `count` Node servers, each once the one before answers over HTTP, and then a member that says so. */
export async function probedChain(box, { program, setUpChain }, count) {
  box.write(
    'service.js',
    "require('http').createServer((_, response) => response.end()).listen(process.argv[2], '127.0.0.1');",
  );
  box.write('last', '#!/bin/sh\necho > ready\nexec sleep 3600\n');
  const ports = new Set();
  while (ports.size < count) ports.add(await freePort());
  const services = [...ports].map((port, index) => ({ name: `s${index}`, script: `node service.js ${port}`, port }));
  const ready = fifo(box, 'ready', () => {});
  const { began } = launch(box, program, setUpChain(services, './last'));
  await once(ready, 'data');
  const figures = { 'ready, ms': performance.now() - began };
  ready.destroy();
  await clearAway(box);
  return figures;
}
