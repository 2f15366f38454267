import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { watchTerminal } from '../../../src/os/stdio/terminal-watchdog.ts';
import { childrenOf, commandOf } from '../../support/processes.ts';
import { sandbox } from '../../support/sandbox.ts';

test("the watchdog's shell gets none of the user's variables but PATH", async () => {
  const box = sandbox({ 'bin/stty': '#!/bin/sh\necho settings\n' });
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('PATH', box.path('bin'));
  vi.stubEnv('TMOUT', '1');
  const watchdog = watchTerminal();
  onTestFinished(watchdog.dismiss);
  const shell = await vi.waitUntil(() => childrenOf(process.pid).find((pid) => commandOf(pid).endsWith(' settings')));
  expect(readFileSync(`/proc/${shell}/environ`, 'utf8')).toBe(`PATH=${box.path('bin')}\0`);
});
