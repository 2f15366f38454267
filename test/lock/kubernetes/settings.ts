import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { parseAllDocuments, stringify } from 'yaml';
import { createAuthority, issue } from '../../../src/tls/issue.ts';
import { ROOT, sandbox } from '../../support/sandbox.ts';

export const TOKEN = 'first-secret';

/** An authority, with a pair for a server on loopback and one for a client, all in PEM. */
export async function newCertificates() {
  const authority = await createAuthority(1);
  const pair = (role, hosts) => issue(authority, { name: role, hosts, roles: [role], days: 1 });
  return {
    ca: authority.pair.cert,
    server: await pair('server', ['127.0.0.1', 'api.test']),
    client: await pair('client', []),
  };
}

export const certificates = await newCertificates();
export const base64 = (text) => Buffer.from(text).toString('base64');

/** The text of a kubeconfig. A field that is given as undefined is left out. */
export function kubeconfig(server, { cluster = {}, user = { token: TOKEN }, context = {} } = {}) {
  return stringify({
    apiVersion: 'v1',
    kind: 'Config',
    'current-context': 'here',
    contexts: [{ name: 'here', context: { cluster: 'test', user: 'me', ...context } }],
    clusters: [
      { name: 'test', cluster: { server, 'certificate-authority-data': base64(certificates.ca), ...cluster } },
    ],
    users: [{ name: 'me', user }],
  });
}

/** Sets variables for this test, in this process and in all that `box` starts. */
export function setEnv(box, variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  Object.assign(box.env, variables);
  onTestFinished(() => vi.unstubAllEnvs());
}

/** A sandbox from which the machine's own kubeconfig and service account cannot be found. */
export function isolated(box = sandbox()) {
  setEnv(box, {
    HOME: box.dir,
    KUBECONFIG: '',
    KUBERNETES_SERVICE_HOST: '',
    KUBERNETES_SERVICE_PORT: '',
    JANN_SERVICE_ACCOUNT_DIR: box.path('account'),
  });
  return box;
}

/** A sandbox whose KUBECONFIG leads to `server`. */
export function withKubeconfig(server, parts?) {
  const box = isolated();
  box.write('kube/config', kubeconfig(server, parts));
  setEnv(box, { KUBECONFIG: box.path('kube/config') });
  return box;
}

/** A sandbox that has what the kubelet gives to a pod in the namespace `shop`. */
export function asPod(server) {
  const box = isolated(
    sandbox({ 'account/token': TOKEN, 'account/ca.crt': certificates.ca, 'account/namespace': 'shop' }),
  );
  const { hostname, port } = new URL(server);
  setEnv(box, { KUBERNETES_SERVICE_HOST: hostname, KUBERNETES_SERVICE_PORT: port });
  return box;
}

/** The files in docs/guides/kubernetes.md, by name. */
export const documentedFiles = Object.fromEntries(
  [...readFileSync(join(ROOT, 'docs/guides/kubernetes.md'), 'utf8').matchAll(/^```yaml file=(\S+)\n(.*?)^```$/gms)].map(
    ([, name, text]) => [name, text],
  ),
);

/** The Kubernetes objects in those files, by kind. */
export const documented = Object.fromEntries(
  ['role.yaml', 'deployment.yaml']
    .flatMap((name) => parseAllDocuments(documentedFiles[name]).map((document) => document.toJS()))
    .map((object) => [object.kind, object]),
);

export const roleAllows = ({ group, resource, verb }) =>
  documented.Role.rules.some(
    ({ apiGroups, resources, verbs }) =>
      apiGroups.includes(group) && resources.includes(resource) && verbs.includes(verb),
  );
