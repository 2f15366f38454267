import { describe, expect, test } from 'vitest';
import { databaseServer, lacksDatabase } from '../../support/databases.ts';
import { goLocketServer } from '../../support/go-locket.ts';
import { claim, locketServer, opened } from '../../support/locks.ts';
import { skipping } from '../../support/programs.ts';
import { sandbox } from '../../support/sandbox.ts';
import { conformsToTheContract } from '../conformance.ts';

const absent = process.env.LOCKET_BIN
  ? lacksDatabase('postgres')
  : skipping('LOCKET_BIN does not name a Go locket server');

describe.skipIf(absent)('with the Go locket server', () => {
  const database = databaseServer('postgres');

  conformsToTheContract(
    async () => {
      const { url, certs } = await goLocketServer(sandbox(), (await database.newDatabase()).url);
      return () => opened(url, certs);
    },
    { reportsMissingOnRelease: false },
  );

  test.each(['go', 'jann'])('one database serves both servers, when %s makes the table', async (first) => {
    const box = sandbox();
    const { url } = await database.newDatabase();
    const starters = [() => goLocketServer(box, url), () => locketServer(box, { store: url })];
    const stores = [];
    for (const start of first === 'go' ? starters : starters.reverse())
      stores.push(await opened((await start()).url, box.path('certs')));
    for (const [key, [holder, standby]] of [
      ['x', stores],
      ['y', stores.toReversed()],
    ]) {
      await holder.lock(claim(key, 'a'), 60);
      expect(await standby.lock(claim(key, 'b'), 60)).toBe(false);
      expect(await standby.lock(claim(key, 'a'), 1)).toBe(true);
      await expect.poll(() => holder.lock(claim(key, 'b'), 60)).toBe(true);
    }
  });

  test('its refusal of a stranger is explained', async () => {
    const box = sandbox();
    const { url } = await goLocketServer(box, (await database.newDatabase()).url);
    await box.run(['certs', 'init', '--out', 'other']);
    const { stderr } = await box.run(['lock', 'list', '--store', url, '--certs', 'other', '--ca', 'certs/ca.crt']);
    expect(stderr).toContain('the server refused other/client.crt');
  });
});
