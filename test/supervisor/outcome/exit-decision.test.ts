import { expect, test } from 'vitest';
import { causeOf } from '../../../src/supervisor/outcome/cause.ts';
import { decideExit } from '../../../src/supervisor/outcome/exit-decision.ts';

const crash = (name, code) => causeOf(name, `exited with code ${code}`, code);
const interrupt = { reason: 'SIGINT', exitCode: 130, overrides: true };
const terminate = { reason: 'SIGTERM', exitCode: 0, mindsTasks: true };
const hangUp = { reason: 'SIGHUP', exitCode: 129 };
const down = { reason: 'down', exitCode: 0 };
const NOTHING = { requests: [], tolerated: [], failures: [], killed: [] };

test('each kind of evidence outranks all those after it', () => {
  const ranked = [
    [3, { end: { type: 'failed', cause: crash('first', 3) } }],
    [130, { requests: [hangUp, interrupt] }],
    [4, { failures: [crash('early', 4), crash('late', 9)] }],
    [5, { tolerated: [crash('latest', 5), crash('earlier', 9)] }],
    [129, { requests: [hangUp] }],
    [143, { unfinished: 'command' }],
    [137, { killed: [causeOf('stubborn', 'was killed', 137)] }],
    [1, { outputLoss: { reason: 'the disk is full', exitCode: 1 } }],
    [0, { requests: [terminate] }],
  ];
  const codeFrom = (rank) => {
    const weakestFirst = ranked.slice(rank).map(([, evidence]) => evidence);
    return decideExit(Object.assign({}, NOTHING, ...weakestFirst.reverse())).exitCode;
  };
  expect(ranked.map((_, rank) => codeFrom(rank))).toEqual(ranked.map(([code]) => code));
});

test.each([
  ['all work is done', 0, false, { end: { type: 'done' } }],
  ['web exited with code 0', 0, false, { end: { type: 'exited', cause: crash('web', 0) } }],
  ['all work is done, and SIGINT', 130, false, { end: { type: 'done' }, requests: [interrupt] }],
  ['SIGINT, and db exited with code 4', 130, true, { requests: [interrupt], failures: [crash('db', 4)] }],
  ['SIGTERM before the work was done', 143, false, { requests: [terminate], unfinished: 'task' }],
  ['down', 0, false, { requests: [down], unfinished: 'task' }],
  ['down before the work was done', 143, false, { requests: [down], unfinished: 'command' }],
  ['down, but output was lost', 1, true, { requests: [down], outputLoss: { reason: 'output was lost', exitCode: 1 } }],
])('"%s" is exit %i (failed: %s)', (reason, exitCode, failed, evidence) => {
  expect(decideExit({ ...NOTHING, ...evidence })).toMatchObject({ reason, exitCode, failed });
});
