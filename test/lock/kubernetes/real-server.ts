import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { freePort } from '../../support/network.ts';
import { findProgram } from '../../support/programs.ts';
import { certificates, documented, TOKEN } from './settings.ts';

const ADMIN_TOKEN = 'admin-secret';
/** The users of `TOKEN` and of the client certificate get the documented role too. */
const TEST_USERS = ['shop', 'client'].map((name) => ({ kind: 'User', name }));

/** The kube-apiserver at `program`, on an etcd of its own and on loopback, for the enclosing suite. */
export function realApiServer(program) {
  let [dir, port, etcdUrl, etcd, apiServer, log] = ['', 0, '', null, null, ''];
  const leasesOf = (namespace) => `/apis/coordination.k8s.io/v1/namespaces/${namespace}/leases`;

  function run(path, flags) {
    const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    const child = spawn(path, args, { cwd: dir, env: { HOME: dir }, stdio: ['ignore', 'ignore', 'pipe'] });
    child.stderr.on('data', (chunk) => {
      log = (log + chunk).slice(-3000);
    });
    return child;
  }
  const kill = (child) => child?.kill('SIGKILL') && once(child, 'exit');

  async function asAdmin(method, path, body?) {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-type': 'application/json' };
    const outgoing = request({ host: '127.0.0.1', port, method, path, headers, ca: certificates.ca, agent: false });
    const [response] = await once(outgoing.end(body && JSON.stringify(body)), 'response');
    const answer = await text(response);
    expect(response.statusCode, answer).toBeLessThan(300);
    return answer;
  }
  async function create(namespace, object) {
    const group = object.apiVersion === 'v1' ? 'api/v1' : `apis/${object.apiVersion}`;
    const path = `/${group}/namespaces/${namespace}/${object.kind.toLowerCase()}s?fieldValidation=Strict`;
    await asAdmin('POST', path, object);
  }
  const eventually = (check) =>
    vi.waitFor(check, { timeout: 100_000, interval: 100 }).catch((error) => expect.fail(`${error.message}\n${log}`));

  function startApiServer() {
    apiServer = run(program, {
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      // It would refuse to publish a loopback address as the cluster's endpoint.
      'endpoint-reconciler-type': 'none',
      'secure-port': port,
      'etcd-servers': etcdUrl,
      'tls-cert-file': 'server.crt',
      'tls-private-key-file': 'server.key',
      'client-ca-file': 'ca.crt',
      'token-auth-file': 'tokens.csv',
      'authorization-mode': 'RBAC',
      'service-account-issuer': 'jann-test',
      'service-account-key-file': 'server.crt',
      'service-account-signing-key-file': 'server.key',
    });
    return eventually(() => asAdmin('GET', '/readyz'));
  }

  beforeAll(async () => {
    dir = mkdtempSync(join(tmpdir(), 'jann-apiserver-'));
    const files = {
      'ca.crt': certificates.ca,
      'server.crt': certificates.server.cert,
      'server.key': certificates.server.key,
      'tokens.csv': `${TOKEN},shop,1\n${ADMIN_TOKEN},admin,2,system:masters\n`,
    };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
    port = await freePort();
    etcdUrl = `http://127.0.0.1:${await freePort()}`;
    const peerUrl = `http://127.0.0.1:${await freePort()}`;
    etcd = run(findProgram('etcd'), {
      'listen-client-urls': etcdUrl,
      'advertise-client-urls': etcdUrl,
      'listen-peer-urls': peerUrl,
      'initial-advertise-peer-urls': peerUrl,
      'initial-cluster': `default=${peerUrl}`,
    });
    await startApiServer();
  }, 120_000);

  afterAll(async () => {
    await Promise.all([apiServer, etcd].map(kill));
    rmSync(dir, { recursive: true, force: true });
  });

  /** A namespace with the documented objects in it. No controller runs, so the Deployment starts nothing. */
  return async function freshNamespace() {
    const namespace = randomUUID();
    const { ServiceAccount, Role, RoleBinding, Deployment } = documented;
    const binding = { ...RoleBinding, subjects: [...RoleBinding.subjects, ...TEST_USERS] };
    await asAdmin('POST', '/api/v1/namespaces', { metadata: { name: namespace } });
    for (const object of [ServiceAccount, Role, binding, Deployment]) await create(namespace, object);
    // The authorizer learns of a new role a moment later.
    const resourceAttributes = { namespace, group: 'coordination.k8s.io', resource: 'leases', verb: 'get' };
    const review = { spec: { user: 'shop', resourceAttributes } };
    await eventually(async () => {
      const answer = await asAdmin('POST', '/apis/authorization.k8s.io/v1/subjectaccessreviews', review);
      expect(JSON.parse(answer).status.allowed).toBe(true);
    });
    return {
      url: `https://127.0.0.1:${port}`,
      namespace,
      deleteLeases: () => asAdmin('DELETE', leasesOf(namespace)),
      async serviceAccountToken() {
        const path = `/api/v1/namespaces/${namespace}/serviceaccounts/${ServiceAccount.metadata.name}/token`;
        return JSON.parse(await asAdmin('POST', path, { spec: {} })).status.token;
      },
      async restart() {
        await kill(apiServer);
        await startApiServer();
      },
    };
  };
}
