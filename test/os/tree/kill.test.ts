import { expect, onTestFinished, test, vi } from 'vitest';
import { kill } from '../../../src/os/tree/kill.ts';

test('our own group, init, everybody and ourselves are never signalled', () => {
  const system = vi.spyOn(process, 'kill').mockReturnValue(true);
  onTestFinished(() => system.mockRestore());
  for (const target of [0, -0, 1, -1, Number.NaN, 2.5, process.pid, -process.pid]) expect(kill(target, 0)).toBe(false);
  expect(system).not.toHaveBeenCalled();
  expect(kill(process.pid + 1, 0)).toBe(true);
});
