import { expect, test } from 'vitest';
import { relocate } from '../../../src/manifest/convert/relocate.ts';

const specOf = (value, more = {}) => ({ directory: '/p/$etc', envFiles: [], root: { value }, ...more });

test('moves relative paths, and says which it cannot tell', () => {
  const notes = [];
  const member = {
    cwd: '../app/',
    envFile: ['/abs.env', { path: 'a.env' }],
    logFile: { stdout: '${LOGS}/a', keep: '1' },
  };
  const spec = specOf({ parallel: [member] }, { dotenv: '/p/$etc/.env', envFiles: ['/p/b.env'] });
  expect(relocate(spec, '/p', (note) => notes.push(note))).toEqual({
    cwd: '$$etc',
    dotenv: 'false',
    envFile: [{ path: '$$etc/.env', optional: 'true' }, 'b.env'],
    parallel: [{ ...member, cwd: 'app', envFile: ['/abs.env', { path: '$$etc/a.env' }] }],
  });
  expect(notes).toEqual([expect.stringContaining('${LOGS}/a is kept as it is')]);
});

test('moves what a watch ignores along with what it watches', () => {
  const spec = specOf({ run: 'x', watch: { paths: 'src', ignore: ['src/**/*.log'] } }, { directory: '/p/api' });
  expect(relocate(spec, '/p', () => {}).watch).toEqual({ paths: 'api/src', ignore: ['api/src/**/*.log'] });
});

test('in the same directory, only turns off a .env that was not read', () => {
  const root = { run: 'x', cwd: './a' };
  expect(relocate(specOf(root, { dotenv: '/p/$etc/.env' }), '/p/$etc', () => {})).toEqual(root);
  expect(relocate(specOf(root), '/p/$etc', () => {})).toEqual({ ...root, dotenv: 'false' });
});
