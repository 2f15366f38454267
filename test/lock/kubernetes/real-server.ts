import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { request } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { freePort } from '../../support/network.ts';
import { findProgram } from '../../support/programs.ts';
import { certificates, kubeconfig, roleAllows, TOKEN } from './settings.ts';

const ADMIN_TOKEN = 'admin-secret';
const USERS = { [TOKEN]: { username: 'shop' }, [ADMIN_TOKEN]: { username: 'admin', groups: ['system:masters'] } };

const SPEC = {
  holderIdentity: { type: 'string' },
  leaseDurationSeconds: { type: 'integer', format: 'int32', minimum: 1 },
  renewTime: { type: 'string', format: 'date-time', pattern: '\\.\\d{6}Z$' },
};
const LEASE_DEFINITION = {
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  metadata: { name: 'leases.coordination.k8s.io', annotations: { 'api-approved.kubernetes.io': 'unapproved, a test' } },
  spec: {
    group: 'coordination.k8s.io',
    scope: 'Namespaced',
    names: { plural: 'leases', kind: 'Lease' },
    versions: [
      {
        name: 'v1',
        served: true,
        storage: true,
        schema: { openAPIV3Schema: { type: 'object', properties: { spec: { type: 'object', properties: SPEC } } } },
      },
    ],
  },
};

/** This server asks its cluster whose a token is, and what that user may do. The answer is the documented role. */
async function review(incoming, response) {
  if (incoming.method !== 'POST') return response.writeHead(404).end();
  const asked = await json(incoming);
  const { token, resourceAttributes = {} } = asked.spec;
  const status =
    asked.kind === 'TokenReview'
      ? { authenticated: token in USERS, user: USERS[token] }
      : { allowed: roleAllows(resourceAttributes) };
  response.writeHead(201, { 'content-type': 'application/json' }).end(JSON.stringify({ ...asked, status }));
}

/** The apiextensions-apiserver at `program`, on an etcd of its own and on loopback, for the enclosing suite. */
export function realApiServer(program) {
  const cluster = createServer(review);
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
    expect(response.statusCode, await text(response)).toBeLessThan(300);
  }
  const untilServed = (path) =>
    vi
      .waitFor(() => asAdmin('GET', path), { timeout: 50_000, interval: 100 })
      .catch((error) => expect.fail(`${error.message}\n${log}`));

  function startApiServer() {
    apiServer = run(program, {
      'bind-address': '127.0.0.1',
      'secure-port': port,
      'etcd-servers': etcdUrl,
      'tls-cert-file': 'server.crt',
      'tls-private-key-file': 'server.key',
      'client-ca-file': 'ca.crt',
      kubeconfig: 'cluster',
      'authentication-kubeconfig': 'cluster',
      'authorization-kubeconfig': 'cluster',
      'authentication-skip-lookup': true,
      // These need resources that only a whole cluster has.
      'enable-priority-and-fairness': false,
      'disable-admission-plugins':
        'NamespaceLifecycle,MutatingAdmissionWebhook,ValidatingAdmissionWebhook,ValidatingAdmissionPolicy,MutatingAdmissionPolicy',
    });
  }

  beforeAll(async () => {
    dir = mkdtempSync(join(tmpdir(), 'jann-apiserver-'));
    await once(cluster.listen(0, '127.0.0.1'), 'listening');
    const files = {
      'ca.crt': certificates.ca,
      'server.crt': certificates.server.cert,
      'server.key': certificates.server.key,
      cluster: kubeconfig(`http://127.0.0.1:${cluster.address().port}`),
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
    startApiServer();
    const definitions = '/apis/apiextensions.k8s.io/v1/customresourcedefinitions';
    await untilServed(definitions);
    await asAdmin('POST', definitions, LEASE_DEFINITION);
    await untilServed(leasesOf('default'));
  }, 120_000);

  afterAll(async () => {
    await Promise.all([apiServer, etcd].map(kill));
    cluster.close().closeAllConnections();
    rmSync(dir, { recursive: true, force: true });
  });

  return function freshNamespace() {
    const namespace = randomUUID();
    return {
      url: `https://127.0.0.1:${port}`,
      namespace,
      deleteLeases: () => asAdmin('DELETE', leasesOf(namespace)),
      async restart() {
        await kill(apiServer);
        startApiServer();
        await untilServed(leasesOf(namespace));
      },
    };
  };
}
