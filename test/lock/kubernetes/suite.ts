import { expect, test } from 'vitest';
import { claim, faultyLink, opened } from '../../support/locks.ts';
import { conformsToTheContract } from '../conformance.ts';
import { neverOverlaps } from '../faults.ts';
import { fencesItsHolders } from '../fencing.ts';
import { base64, certificates, isolated, kubeconfig, withKubeconfig } from './settings.ts';

const MINUTE = { ttlSeconds: 60, leaseSeconds: 60 };

/** What must hold on any API server. `fresh` gives `{ url, namespace, restart, deleteLeases }`, with no Lease in it yet. */
export function worksOnApiServer(fresh) {
  const setUp = async (parts?) => {
    const api = await fresh();
    withKubeconfig(api.url, parts);
    return { ...api, connect: () => opened(`kubernetes://${api.namespace}`) };
  };

  conformsToTheContract(async () => (await setUp()).connect);
  fencesItsHolders(async () => (await setUp()).connect);
  neverOverlaps(async (box) => {
    const { url, namespace, restart } = await fresh();
    isolated(box);
    async function connect() {
      const link = await faultyLink(url);
      const file = `kubeconfig-${new URL(link.url).port}`;
      box.write(file, kubeconfig(link.url));
      return { ...link, url: `kubernetes://${namespace}`, env: { KUBECONFIG: box.path(file) } };
    }
    return { restart, connect };
  });

  test('a deleted Lease is lost to its holder, and tokens rise past it and a restart of the server', async () => {
    const { connect, deleteLeases, restart } = await setUp();
    const store = await connect();
    const { token } = await store.acquire(claim('k', 'a'), MINUTE);
    await deleteLeases();
    await restart();
    expect(await store.renew(claim('k', 'a'), MINUTE)).toBe('not-found');
    expect((await (await connect()).acquire(claim('k', 'b'), MINUTE)).token).toBeGreaterThan(token);
  });

  test('keys that are no names of objects work, and so does a TTL beyond 32 bits', async () => {
    const store = await (await setUp()).connect();
    const keys = ['My_Key', 'my-key', '-', '..', '../../secrets?watch=1#', '%2F', 'İ'.repeat(255), '\u2028\x7f\n'];
    const claims = keys.map((key) => claim(key, key, { value: key }));
    for (const given of claims) expect(await store.lock(given, 2 ** 40), given.key).toBe(true);
    expect(new Set(await store.fetchAll('lock'))).toEqual(new Set(claims));
  });

  test('a client certificate logs in', async () => {
    const { cert, key } = certificates.client;
    const user = { 'client-certificate-data': base64(cert), 'client-key-data': base64(key) };
    const store = await (await setUp({ user })).connect();
    expect(await store.lock(claim('k', 'a'), 60)).toBe(true);
  });

  test('a wrong token is a permanent failure, and is not shown', async () => {
    const store = await (await setUp({ user: { token: 'hunter2' } })).connect();
    const error = await store.fetch('k').catch((thrown) => thrown);
    expect(error).toMatchObject({
      permanent: true,
      message: expect.stringContaining('the server refused the user "me"'),
    });
    expect(error.message).not.toContain('hunter2');
  });
}
