import { expect, test } from 'vitest';
import { ErrorBoundary } from '../../src/util/error-boundary.ts';

test('each kind of failure is said at most once a minute', () => {
  const warnings = [];
  let now = 0;
  const boundary = new ErrorBoundary(
    (message) => warnings.push(message),
    () => now,
  );
  for (now of [0, 59_999, 60_000]) boundary.report('draw', new Error(`at ${now}`));
  boundary.report('count', new Error('too'));
  expect(warnings).toEqual(['cannot draw: at 0', 'cannot draw: at 60000', 'cannot count: too']);
});
