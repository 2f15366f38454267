import { expect, test } from 'vitest';
import { example } from '../support/sandbox.ts';

test('started twice, the standby takes over from a frozen holder, which then becomes the standby', async () => {
  const box = example('standby');
  const first = await box.start().ready();
  const second = await box.start().sees('waiting for the lock');
  expect(second.stdout).toBe('');
  first.signal('SIGSTOP');
  await second.sees('| active');
  first.signal('SIGCONT');
  await first.sees('waiting for the lock');
  expect((await second.stop()).code).toBe(0);
  await first.sees(/\| active[\s\S]*\| active/);
});
