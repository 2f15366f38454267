import { expect, test } from 'vitest';
import { ShapeChecker } from './shapes.ts';

const SHAPES = { Job: { id: 'number', state: '=up|=down', tags: 'string[]|absent' } };
const DOWN = { id: 1, state: 'down' };
const UP = { id: 2, state: 'up', tags: ['a'] };

test.each([
  ['nothing changed', [UP], []],
  ['a new field and a new word', [UP, { id: 3, state: 'paused', more: 1 }], []],
  ['a removed field', [{ ...UP, id: undefined }], ['Job.id is undefined, not number']],
  ['a changed type', [{ ...UP, id: '2' }], ['Job.id is "2", not number']],
  ['a renamed word', [{ ...UP, state: 'running' }], ['Job.state is never =up']],
  ['a removed optional field', [{ ...UP, tags: undefined }], ['Job.tags is never string[]']],
  ['a list that is always empty', [{ ...UP, tags: [] }], ['Job.tags is never string[]']],
  ['a changed type of item', [{ ...UP, tags: ['a', 1] }], ['an item of Job.tags is 1, not string']],
])('the problems with %s', (_, jobs, problems) => {
  const checker = new ShapeChecker(SHAPES);
  checker.check([DOWN, ...jobs], 'Job[]', 'jobs');
  expect(checker.problems).toEqual(problems);
});

test('a stream may have new types of line, but must not lack one', () => {
  const checker = new ShapeChecker({});
  checker.checkLines([{ type: 'new' }, { type: 'kept' }], { kept: {}, gone: {} }, 'the stream');
  expect(checker.problems).toEqual(['there is no "gone" in the stream']);
});
