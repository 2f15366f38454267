import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { jobResult, laneName, readChunk, readJob, readLane, readResult } from '../../src/queue/format.ts';
import { couldRun, hostOf, readHost, sessionOf } from '../../src/queue/hosts.ts';
import { fixture } from '../support/sandbox.ts';

const stored = JSON.parse(readFileSync(fixture('queue-format-1.json'), 'utf8'));
const lane = { queue: 'builds', memory: 2 * 1024 ** 3, disk: 0, program: 'make' };

test('what format 1 has stored is read whole', () => {
  const { at: _, ...result } = stored.result;
  const host = readHost(JSON.stringify({ worker: stored.host }));
  expect({
    lane: readLane(stored.lane),
    name: laneName(lane),
    data: readJob(stored.data, lane),
    result: readResult(stored.result),
    output: readChunk(JSON.stringify(stored.output)),
    host,
    fits: couldRun(host, lane),
    token: [sessionOf(stored.output.token), hostOf(stored.output.token)],
  }).toEqual({
    ...{ lane, name: stored.lane, data: stored.data, result, output: stored.output, host: stored.host, fits: true },
    token: [stored.host.session, 'vm:41'],
  });
});

test.each([
  '["builds",2,0,0,"make"]',
  '["builds",1,-1,0,"make"]',
  '["builds", 1,0,0,"make"]',
  '["builds",1]',
  'builds',
])('the lane %s is not ours', (name) => expect(readLane(name)).toBeUndefined());

test.each([null, 'make', { ...stored.data, command: [] }, { ...stored.data, command: ['make', 'x'.repeat(2 ** 20)] }])(
  'a job that is not valid is refused (%#)',
  (data) => expect(readJob(data, lane)).toMatch(/^was not run: its \w+ is not valid$/),
);

test('a result that is not valid counts as a failure, and one of ours can always be stored and read', () => {
  expect(readResult({ ...stored.result, exitCode: 256 })).toMatchObject({ state: 'failed', exitCode: null });
  const odd = jobResult('failed', `\0${'😀'.repeat(600)}`, 127);
  expect({ read: readResult(odd), isWellFormed: odd.error.isWellFormed() }).toEqual({ read: odd, isWellFormed: true });
});
