import { rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { AUTHORITY, certificateMaker, LOOPBACK } from '../../support/certificates.ts';
import { claim, opened } from '../../support/locks.ts';
import { freePort, listening } from '../../support/network.ts';
import { lacks } from '../../support/programs.ts';
import { sandbox } from '../../support/sandbox.ts';
import {
  asPod,
  base64,
  certificates,
  isolated,
  kubeconfig,
  newCertificates,
  setEnv,
  TOKEN,
  withKubeconfig,
} from './settings.ts';
import { standInServer } from './stand-in.ts';

const strangers = await newCertificates();
const NO_AUTHORITY = { 'certificate-authority-data': undefined };
const claims = async (url = 'kubernetes://') => (await opened(url)).lock(claim('k', 'a'), 60);
const namespaceOf = async (url) => /^kubernetes:\/\/(\S+)/.exec((await opened(url)).description)[1];
const closedPort = async () => `https://127.0.0.1:${await freePort()}`;
const refusal = (text) => ({ name: 'StoreError', permanent: true, message: expect.stringContaining(text) });

describe('in a pod', () => {
  test("the namespace is the URL's, or else the pod's", async () => {
    const api = await standInServer();
    asPod(api.url);
    await claims('kubernetes://');
    await claims('kubernetes://default');
    const created = api.requests.filter(({ verb }) => verb === 'create');
    expect(created.map(({ namespace }) => namespace)).toEqual(['shop', 'default']);
  });

  test('a refused token is replaced within the same call', async () => {
    const api = await standInServer();
    const box = asPod(api.url);
    const store = await opened('kubernetes://');
    await store.lock(claim('k', 'a'), 60);
    api.token = 'second';
    await expect(store.fetch('k')).rejects.toMatchObject(refusal(`refused the token in ${box.path('account/token')}`));
    box.write('account/token', 'second\n');
    expect(await store.fetch('k')).toEqual(claim('k', 'a'));
  });

  test('after a minute the token is read again unasked, and kept if its file is missing just then', async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => vi.useRealTimers());
    const api = await standInServer();
    const box = asPod(api.url);
    const store = await opened('kubernetes://');
    rmSync(box.path('account/token'));
    vi.advanceTimersByTime(61_000);
    await store.fetch('k');
    api.token = 'second';
    box.write('account/token', 'second');
    await store.fetch('k');
    expect(api.requests).toHaveLength(2);
  });

  test('a new authority is picked up', async () => {
    const box = asPod((await standInServer()).url);
    box.write('account/ca.crt', strangers.ca);
    const store = await opened('kubernetes://');
    await expect(store.fetch('k')).rejects.toMatchObject(refusal(`an authority in ${box.path('account/ca.crt')}`));
    box.write('account/ca.crt', certificates.ca);
    expect(await store.lock(claim('k', 'a'), 60)).toBe(true);
  });

  test.skipIf(lacks('openssl'))('the authority may be an intermediate', async () => {
    const files = sandbox();
    const make = certificateMaker(files);
    make('root', { extensions: AUTHORITY });
    make('cluster', { by: 'root', extensions: AUTHORITY });
    make('server', { by: 'cluster', extensions: [LOOPBACK] });
    const api = await standInServer({ cert: files.read('server.crt'), key: files.read('server.key') });
    asPod(api.url).write('account/ca.crt', files.read('cluster.crt'));
    expect(await claims()).toBe(true);
  });

  test('a token that is not mounted is named', async () => {
    rmSync(asPod(await closedPort()).path('account/token'));
    await expect(claims()).rejects.toMatchObject(refusal('automountServiceAccountToken'));
  });
});

describe('with a kubeconfig', () => {
  test('KUBECONFIG comes before ~/.kube/config, and that before the pod', async () => {
    const server = await closedPort();
    const box = asPod(server);
    box.write('.kube/config', kubeconfig(server));
    expect(await namespaceOf('kubernetes://')).toBe('default');
    box.write('named', kubeconfig(server, { context: { namespace: 'named' } }));
    setEnv(box, { KUBECONFIG: box.path('named') });
    expect(await namespaceOf('kubernetes://')).toBe('named');
    rmSync(box.path('named'));
    await expect(claims()).rejects.toMatchObject(
      refusal(`KUBECONFIG names ${box.path('named')}, and there is no such`),
    );
  });

  test('several files are merged, the first winning, and paths start at their own file', async () => {
    const { url } = await standInServer();
    const box = withKubeconfig(url, { cluster: { ...NO_AUTHORITY, 'certificate-authority': 'ca' }, user: {} });
    box.write('kube/ca', certificates.ca);
    box.write('mine/config', JSON.stringify({ users: [{ name: 'me', user: { tokenFile: 'token', token: 'old' } }] }));
    box.write('mine/token', `${TOKEN}\n`);
    setEnv(box, { KUBECONFIG: ['missing', 'mine/config', 'kube/config'].map(box.path).join(':') });
    expect(await claims()).toBe(true);
  });

  test('a renewed client certificate is picked up', async () => {
    const { url } = await standInServer();
    const box = withKubeconfig(url, { user: { 'client-certificate': 'cert', 'client-key': 'key' } });
    const install = (pair) =>
      Object.entries({ cert: pair.cert, key: pair.key }).map(([name, pem]) => box.write(`kube/${name}`, pem));
    install(strangers.client);
    const store = await opened('kubernetes://');
    await expect(store.fetch('k')).rejects.toThrow();
    install(certificates.client);
    expect(await store.lock(claim('k', 'a'), 60)).toBe(true);
  });

  test('a new token is picked up, unless it is meant for another server', async () => {
    const api = await standInServer();
    const box = withKubeconfig(api.url);
    const store = await opened('kubernetes://');
    api.token = 'second';
    box.write('kube/config', kubeconfig(await closedPort(), { user: { token: 'second' } }));
    await expect(store.fetch('k')).rejects.toMatchObject(refusal('the server refused'));
    box.write('kube/config', kubeconfig(api.url, { user: { token: 'second' } }));
    expect(await store.lock(claim('k', 'a'), 60)).toBe(true);
  });

  test.each([
    { 'tls-server-name': 'api.test' },
    { ...NO_AUTHORITY, 'insecure-skip-tls-verify': true },
    { 'proxy-url': '', 'insecure-skip-tls-verify': false },
  ])('the cluster may have %j', async (cluster) => {
    withKubeconfig((await standInServer()).url, { cluster, user: { token: TOKEN, exec: null, 'as-groups': [] } });
    expect(await claims()).toBe(true);
  });

  test.each([
    [{ 'tls-server-name': 'other.test' }, 'not for other.test'],
    [NO_AUTHORITY, "not signed by an authority in the system's list"],
  ])('with %j the server is not trusted, and is sent nothing', async (cluster, problem) => {
    const api = await standInServer();
    withKubeconfig(api.url, { cluster });
    await expect(claims()).rejects.toMatchObject(refusal(problem));
    expect(api.requests).toEqual([]);
  });

  test('a proxy on loopback may speak plain text, below a path', async () => {
    const proxy = createServer(({ url }, response) =>
      response.writeHead(url.startsWith('/clusters/one/apis/') ? 200 : 404).end('{"items":[]}'),
    );
    withKubeconfig(`http://127.0.0.1:${await listening(proxy)}/clusters/one/`, { context: { user: undefined } });
    expect(await (await opened('kubernetes://')).fetchAll('lock')).toEqual([]);
  });

  const { cert } = certificates.client;
  test.each([
    ['has exec (a credential plugin)', { user: { token: TOKEN, exec: { command: 'false' } } }],
    ['has auth-provider', { user: { 'auth-provider': { name: 'oidc' } } }],
    ['has username', { user: { username: 'me', password: 'hunter2' } }],
    ['has as (impersonation)', { user: { token: TOKEN, as: 'admin' } }],
    ['has proxy-url', { cluster: { 'proxy-url': 'http://127.0.0.1:1' } }],
    ['is not one word of ASCII', { user: { token: 'hunter2\r\nx: y' } }],
    ['kube/gone: no such file', { user: { tokenFile: 'gone' } }],
    ['needs both client-certificate and client-key', { user: { 'client-certificate-data': base64(cert) } }],
    [
      'cannot be used with its key',
      { user: { 'client-certificate-data': base64(cert), 'client-key-data': base64(strangers.client.key) } },
    ],
    ['holds no PEM', { cluster: { 'certificate-authority-data': 'hunter2' } }],
    ['both certificate-authority and insecure-skip-tls-verify', { cluster: { 'insecure-skip-tls-verify': true } }],
    ['plain text is for loopback only', { cluster: { server: 'http://api.invalid' } }],
    ['needs a server of the form', { cluster: { server: 'https://me:hunter2@127.0.0.1:1' } }],
    ['there is no user "nobody"', { context: { user: 'nobody' } }],
    ['"../x" is not the name of a namespace', { context: { namespace: '../x' } }],
  ])('opening fails with: %s', async (problem, parts) => {
    withKubeconfig(await closedPort(), parts);
    const error = await opened('kubernetes://').catch((thrown) => thrown);
    expect(error).toMatchObject(refusal(problem));
    expect(error.message).not.toContain('hunter2');
  });

  test.each([
    ['', 'there is no current-context in'],
    ['users:\n- token: "hunter2', 'is not valid YAML, at line 2'],
    ['users: *hunter2', 'has a YAML alias'],
  ])('the file %j is refused without being quoted', async (text, problem) => {
    withKubeconfig(await closedPort()).write('kube/config', text);
    const error = await opened('kubernetes://').catch((thrown) => thrown);
    expect(error).toMatchObject(refusal(problem));
    expect(error.message).not.toContain('hunter2');
  });
});

test.each([
  ['kubernetes://', undefined, 'this is not a pod'],
  ['kubernetes://', 'certs', 'it takes no certs'],
  ['kubernetes:shop', undefined, 'expected kubernetes:// or kubernetes://NAMESPACE'],
  ['kubernetes://My_Shop', undefined, 'expected kubernetes:// or kubernetes://NAMESPACE'],
  ['kubernetes://shop?context=x', undefined, 'expected kubernetes:// or kubernetes://NAMESPACE'],
])('outside a cluster, %s with certs %s is refused', async (url, certs, problem) => {
  isolated();
  await expect(opened(url, certs)).rejects.toMatchObject(refusal(problem));
});
