import { expect, test } from 'vitest';
import { findExcess } from '../../../../src/manifest/source/yaml/excess.ts';

test.each([
  ['[aaa, "b,c", [d]] # e, f', 5, undefined],
  ['[aaa, "b,c", [d]] # e, f', 4, { of: 'values', offset: 14 }],
  ['-\n-\n-\n', 2, { of: 'values', offset: 4 }],
])('the values of %j are counted against %i', (text, values, excess) => {
  expect(findExcess(text, { values, members: 100 })).toEqual(excess);
});

test.each([
  ['a list at the indent of its key', 'parallel:\n- run: a\n- run: b\nwatch:\n- a\n- b', 2],
  ['lists within members', 'ordered:\n  - run:\n    - a\n    - - b\n    ready: [{ tcp: 1 }]\n  - task: [a, b]', 2],
  ['groups within groups', 'ordered:\n- parallel:\n  - a: b\n  - dynamic:\n      members: [{}, {}]\n- a: b', 6],
  ['JSON', '{"parallel":[{"env":{"A":"b"},"ready":[{}]},{"ordered":[{}]}],"envFile":[{}]}', 3],
  ['a script that looks like a list', 'parallel:\n- run: |\n    parallel:\n    - a\n- run: "- b\n   - c"', 2],
  ['anchors', 'x-a:\n  parallel: [{}, {}]\nparallel: &all\n- &a\n  run: x\n- *a\nx-b:\n  ordered:\n  - a', 2],
  ['anchors in JSON', '{ "x-a": { ordered: [{}] }, ordered: [{ env: { x-b: c } }, { ordered: [{}] }] }', 3],
])('members are counted exactly with %s', (_, text, count) => {
  const excessOver = (members) => findExcess(text, { values: 100, members })?.of;
  expect({ enough: excessOver(count), tooFew: excessOver(count - 1) }).toEqual({ tooFew: 'members' });
});
