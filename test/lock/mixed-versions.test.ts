import { beforeAll, describe, expect, test } from 'vitest';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { claim, locketServer, opened, turnsIn, WRITER } from '../support/locks.ts';
import { lacksReleasedJann, releasedJann } from '../support/released.ts';
import { JANN, sandbox } from '../support/sandbox.ts';

/** Starts either version of jann in `box`, with `store` as its store. */
function versions(box, store) {
  const env = { JANN_LOCK_STORE: store, XDG_CACHE_HOME: box.path('cache') };
  const starter =
    (cli) =>
    (line, ...more) =>
      box.spawn(process.execPath, [cli, ...line.split(' '), ...more], { env });
  return { old: starter(releasedJann()), current: starter(JANN) };
}

/** `storeIn(box)` gives the URL of an empty store. */
function sharesWithTheRelease(storeIn) {
  test('they take turns through a release and a kill on each side, and tokens rise across the old one', async () => {
    const box = sandbox();
    const { old, current } = versions(box, await storeIn(box));
    const run = `echo \${JANN_LOCK_TOKEN-none} >> tokens; ${WRITER}`;
    box.write(
      'jann.yaml',
      JSON.stringify({ lock: { key: 'k', ttl: '3s', retry: '100ms' }, run, stop: { timeout: '100ms' } }),
    );
    const contend = (jann) => jann('up');
    const turn = (count) => expect.poll(() => new Set(box.lines('shared')).size).toBe(count);
    // The old one makes the store, and holds the lock while the new one migrates it.
    let holder = contend(old);
    await turn(1);
    const handovers = [
      [current, 'SIGTERM'],
      [old, 'SIGTERM'],
      [current, 'SIGKILL'],
      [old, 'SIGKILL'],
    ];
    for (const [index, [jann, signal]] of handovers.entries()) {
      const standby = await contend(jann).sees(/waiting for the lock "k", which \S+ holds/);
      expect(holder.stderr).not.toContain('lost');
      holder.signal(signal);
      await turn(index + 2);
      holder = standby;
    }
    expect(turnsIn(box)).toHaveLength(5);
    expect(box.lines('tokens')).toEqual(['none', '1', 'none', '2', 'none']);
    expect(JSON.parse((await current('lock get k --json').done).stdout).token).toBeNull();
  });

  test('the old one respects a hold and a revocation in a store that the new one made', async () => {
    const box = sandbox();
    const { old, current } = versions(box, await storeIn(box));
    expect(await current('lock run daily --hold 1h -- true').done).toMatchObject({ code: 0 });
    expect(await old('lock run daily --wait 0 -- true').done).toMatchObject({ code: 75 });

    const holder = await old('lock run k --owner me --ttl 10s -- sh -c', 'echo held; exec sleep 60').sees('held');
    expect(await current('lock release k --owner me --force').done).toMatchObject({ code: 0 });
    expect(await old('lock claim k').done).toMatchObject({ code: 75 });
    expect(await holder.done).toMatchObject({ code: 75, stderr: expect.stringContaining('another owner has it') });
  });
}

describe.skipIf(lacksReleasedJann())('beside jann 0.1.0', () => {
  beforeAll(() => void releasedJann(), 300_000);

  describe('on SQLite', () => sharesWithTheRelease((box) => `sqlite:${box.path('locks.db')}`));

  describe.skipIf(lacksDatabase('postgres'))('on PostgreSQL', () => {
    const server = databaseServer('postgres');
    sharesWithTheRelease(async () => (await server.newDatabase()).url);
  });

  test("its locket server, like Go's, gives no token and cannot revoke, and a vanished claim is still lost", async () => {
    const box = sandbox();
    const server = versions(box, `sqlite:${box.path('server.db')}`).old('locket serve --insecure --listen 127.0.0.1:0');
    await server.sees(/ on \S+ in plain/);
    const url = `locket://${/ on (\S+) in plain/.exec(server.stderr)[1]}`;
    const { current } = versions(box, url);
    box.env.JANN_LOCK_TOKEN = '7';
    const holder = current(
      'lock run k --owner me --ttl 10s -- sh -c',
      'echo token ${JANN_LOCK_TOKEN-unset}; exec sleep 60',
    );
    await holder.sees('token unset');
    expect(await current('lock release k --owner me --force').done).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('cannot keep others out'),
    });
    const store = await opened(url);
    expect(await store.inspect('k')).toEqual(claim('k', 'me'));
    // With such a server a renewal is a Fetch and then a Lock, which makes anew a claim that was released between them.
    const releaseAgain = () => store.release('k', 'me').then(() => holder.stderr);
    await expect.poll(releaseAgain, { interval: 500 }).toContain('lost the lock');
    expect(await holder.done).toMatchObject({ code: 75, stderr: expect.stringContaining('gone from the store') });
  });

  test('its client works with our locket server, which cannot tell whether it renews', async () => {
    const box = sandbox();
    const { url } = await locketServer(box, { flags: ['--insecure'] });
    expect(await versions(box, url).old('lock claim k --owner me --ttl 1h').done).toMatchObject({ code: 0 });
    expect(await (await opened(url)).inspect('k')).toEqual(claim('k', 'me', { token: 1, renewing: undefined }));
  });
});
