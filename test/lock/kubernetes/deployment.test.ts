import { expect, test } from 'vitest';
import { freePort } from '../../support/network.ts';
import { asPod, documented, documentedFiles } from './settings.ts';
import { standInServer } from './stand-in.ts';

const { ServiceAccount, Role, RoleBinding, Deployment } = documented;
const { replicas, selector, template } = Deployment.spec;

test("the documented Deployment's pods have the documented role", () => {
  expect(RoleBinding).toMatchObject({
    roleRef: { kind: 'Role', name: Role.metadata.name },
    subjects: [{ kind: 'ServiceAccount', name: ServiceAccount.metadata.name }],
  });
  expect(template).toMatchObject({
    metadata: { labels: selector.matchLabels },
    spec: { serviceAccountName: ServiceAccount.metadata.name },
  });
});

test('of its two replicas both are live and one works, and the other takes over with a greater token', async () => {
  const api = await standInServer();
  const box = asPod(api.url);
  box.write('jann.yaml', documentedFiles['jann.yaml']);
  box.write('worker.js', "console.log('working with', process.env.JANN_LOCK_TOKEN); setInterval(() => {}, 1e6);");
  const [{ command, livenessProbe }] = template.spec.containers;
  async function startPod() {
    const address = `127.0.0.1:${await freePort()}`;
    const [program, ...args] = command.map((word) => (word === `:${livenessProbe.httpGet.port}` ? address : word));
    expect({ program, args }).toEqual({ program: 'jann', args: expect.arrayContaining([address]) });
    const statusOf = async (path) => (await fetch(`http://${address}${path}`)).status;
    const run = box.start(args, { env: { JANN_RUNTIME_DIR: box.path(address) } });
    const probe = async () => ({ live: await statusOf(livenessProbe.httpGet.path), ready: await statusOf('/readyz') });
    return { run, probe };
  }
  const tokenOf = async ({ run }) => Number(/working with (\d+)/.exec((await run.sees('working with')).stdout)?.[1]);

  expect(replicas).toBe(2);
  const active = await startPod();
  const firstToken = await tokenOf(active);
  const standby = await startPod();
  await standby.run.sees('waiting for');
  await expect.poll(active.probe).toEqual({ live: 200, ready: 200 });
  expect(await standby.probe()).toEqual({ live: 200, ready: 503 });

  api.token = 'rotated';
  box.write('account/token', 'rotated');
  expect(JSON.parse((await box.jann('lock get shop --json --store kubernetes://')).stdout).token).toBe(firstToken);
  expect(standby.run.stdout).not.toContain('working');
  expect((await active.run.stop()).stderr).not.toContain('left to expire');
  expect(await tokenOf(standby)).toBeGreaterThan(firstToken);
  await standby.run.stop();
  expect([...api.namespaces.shop.keys()]).toEqual([]);
});
