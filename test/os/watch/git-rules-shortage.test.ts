import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemError } from '../../../src/os/system-error.ts';
import { GitRules } from '../../../src/os/watch/git-rules.ts';
import { sandbox } from '../../support/sandbox.ts';

vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  return { ...fs, readFileSync: vi.fn(fs.readFileSync) };
});

test('rules that we may not read are empty, but not those that we lack the descriptors for', () => {
  const { dir } = sandbox({ '.gitignore': 'built\n' });
  const isIgnored = () => GitRules.at(dir, dir, () => {}).ignores('built', false);
  const failReads = (code) =>
    vi.mocked(readFileSync).mockImplementation(() => {
      throw systemError(code);
    });
  onTestFinished(() => void vi.mocked(readFileSync).mockReset());
  expect(isIgnored()).toBe(true);
  failReads('EACCES');
  expect(isIgnored()).toBe(false);
  failReads('EMFILE');
  expect(isIgnored).toThrow('EMFILE');
});
