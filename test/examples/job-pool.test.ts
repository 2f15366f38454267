import { expect, test } from 'vitest';
import { example } from '../support/sandbox.ts';

test('the commands in its comment work', async () => {
  const box = example('job-pool');
  const commands = box.read('jann.yaml').match(/(?<=^# {3}).*/gm);
  const { code, stdout } = await box.shell(`set -e\n${commands.join('\n')}`).done;
  expect([code, stdout.match(/primes below/g).length, stdout]).toEqual([
    0,
    8,
    expect.stringContaining('9592 primes below 100000'),
  ]);
  await expect.poll(box.survivors).toEqual([]);
});
