import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { killQuietly, residentMiB } from '../support/processes.ts';
import { JANN, sandbox } from '../support/sandbox.ts';
import { report, takeTurns } from './figures.ts';
import { cleanEnv, WATCHERS } from './peers.ts';

const FILES = 50_000;
const MATCHING = 500;
const REPLICAS = 4;
const MS_PER_TICK = 10;

function cpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) * MS_PER_TICK;
}

const inotifyWatches = (pid) =>
  readdirSync(`/proc/${pid}/fdinfo`).flatMap(
    (fd) => readFileSync(`/proc/${pid}/fdinfo/${fd}`, 'latin1').match(/^inotify/gm) ?? [],
  ).length;

/** Measures a program once it has stopped using CPU, and then checks that a change does start its members again. */
async function measure(box, program, args, { members, watches = true }) {
  box.write('starts');
  const { pid } = box.spawn(program, args, { env: cleanEnv(box), stdio: ['pipe', 'ignore', 'ignore'] });
  await expect.poll(() => box.lines('starts').length).toBe(members);
  for (let before = -1; before !== cpuMs(pid); await delay(1500)) before = cpuMs(pid);
  const figures = { 'CPU, ms': cpuMs(pid), 'idle, MiB': residentMiB(pid), 'inotify watches': inotifyWatches(pid) };
  if (watches) {
    box.write('src/0/0/0.js', `${Date.now()}`);
    await expect.poll(() => box.lines('starts').length).toBeGreaterThanOrEqual(2 * members);
  }
  for (const started of box.pids()) killQuietly(started);
  await expect.poll(box.pids).toEqual([]);
  return figures;
}

test.each([
  [500, WATCHERS],
  [5000, {}],
])('watching, in %i directories', async (directories, watchers) => {
  const box = sandbox({
    member: '#!/bin/sh\necho $$ >> starts\nexec sleep 3600\n',
    'jann.yaml': `{ run: ./member, replicas: ${REPLICAS}, watch: "src/**/*.js" }`,
  });
  const perDirectory = FILES / directories;
  for (let file = 0; file < FILES; file++) {
    const nth = Math.floor(file / perDirectory);
    const directory = box.path(`src/${Math.floor(nth / 50)}/${nth}`);
    if (file % perDirectory === 0) mkdirSync(directory, { recursive: true });
    writeFileSync(`${directory}/${file}.${file % (FILES / MATCHING) === 0 ? 'js' : 'png'}`, '');
  }
  const peers = Object.entries(watchers).map(([name, { program, args }]) => [
    `${name}, one member`,
    () => measure(box, program, args('src', 'js', './member'), { members: 1 }),
  ]);
  const results = await takeTurns(
    {
      jann: () => measure(box, JANN, ['up'], { members: REPLICAS }),
      'jann --no-watch': () => measure(box, JANN, ['up', '--no-watch'], { members: REPLICAS, watches: false }),
      ...Object.fromEntries(peers),
    },
    3,
  );
  report(`${MATCHING} matching files among ${FILES} in ${directories} directories, ${REPLICAS} replicas`, results);
});
