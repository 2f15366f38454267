import { expect, test } from 'vitest';
import { FIRST_VIEW, press } from '../../src/ui/view-state.ts';

const SCREEN = { names: [undefined], lines: [], logHeight: 10, heightOf: () => 1 };

test('Backspace removes a whole character from the search', () => {
  expect(press({ ...FIRST_VIEW, typing: true, search: 'a🚀' }, '', { backspace: true }, SCREEN).search).toBe('a');
});

test.each([
  ['r', 'restart'],
  ['s', 'stop'],
  ['q', 'quit'],
])('%s is %s, but not with Ctrl', (input, effect) => {
  expect(press(FIRST_VIEW, input, {}, SCREEN)).toBe(effect);
  expect(press(FIRST_VIEW, input, { ctrl: true }, SCREEN)).toBe(FIRST_VIEW);
});
