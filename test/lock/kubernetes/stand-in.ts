import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { listening } from '../../support/network.ts';
import { certificates, roleAllows, TOKEN } from './settings.ts';

const ROUTE = /\/apis\/(coordination\.k8s\.io)\/v1\/namespaces\/([^/]+)\/(leases)(?:\/([^/]+))?$/;
const VERBS = { POST: 'create', PUT: 'update', DELETE: 'delete' };

export const failure = (code, message, name?) => [code, { kind: 'Status', code, message, details: { name } }];

/** What kube-apiserver checks in a Lease. */
function isValid({ apiVersion, kind, metadata: { name, labels = {}, annotations = {} }, spec }) {
  const { leaseDurationSeconds: seconds = 1, renewTime } = spec;
  return (
    `${apiVersion} ${kind}` === 'coordination.k8s.io/v1 Lease' &&
    /^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/.test(name) &&
    Object.values(labels).every((value) => /^[\w.-]{0,63}$/.test(value)) &&
    Object.values(annotations).every((value) => typeof value === 'string') &&
    seconds > 0 &&
    seconds < 2 ** 31 &&
    (renewTime === undefined || /\.\d{6}Z$/.test(renewTime))
  );
}

/** Each verb on the Leases of one namespace, with the traps of the real server. */
function leaseVerbs(leases, nextVersion) {
  const missing = (name) => failure(404, `leases "${name}" not found`, name);
  const conflict = (name) => failure(409, 'the object has been modified', name);
  const save = (code, lease, uid) => {
    leases.set(lease.metadata.name, { ...lease, metadata: { ...lease.metadata, uid, resourceVersion: nextVersion() } });
    return [code, leases.get(lease.metadata.name)];
  };
  return {
    get: ({ name }) => (leases.has(name) ? [200, leases.get(name)] : missing(name)),
    list({ query }) {
      const [label, value] = query.get('labelSelector').split('=');
      return [200, { items: [...leases.values()].filter(({ metadata }) => metadata.labels?.[label] === value) }];
    },
    create: ({ body }) =>
      leases.has(body.metadata.name) ? conflict(body.metadata.name) : save(201, body, randomUUID()),
    update({ name, body }) {
      const [stored, { uid, resourceVersion }] = [leases.get(name), body.metadata];
      if (uid && uid !== stored?.metadata.uid) return conflict(name);
      // An update creates a Lease that is missing, whatever version it asks for.
      if (!stored) return save(201, body, randomUUID());
      if (resourceVersion !== stored.metadata.resourceVersion) return conflict(name);
      // One that changes nothing gets no new version.
      return isDeepStrictEqual(body, stored) ? [200, stored] : save(200, body, stored.metadata.uid);
    },
    delete({ name, body }) {
      if (!leases.has(name)) return missing(name);
      const { metadata } = leases.get(name);
      if (Object.entries(body?.preconditions ?? {}).some(([field, value]) => metadata[field] !== value))
        return conflict(name);
      leases.delete(name);
      return [200, { kind: 'Status', status: 'Success' }];
    },
  };
}

/** The Lease API on loopback, for a token or a client certificate that has the documented role. */
export async function standInServer(pair = certificates.server) {
  const namespaces = { default: new Map(), shop: new Map() };
  const api = {
    url: '',
    namespaces,
    token: TOKEN,
    version: 100n,
    now: () => Date.now(),
    requests: [],
    /** Called before each request is served. It may return an answer in its place. */
    intercept: (_request) => undefined,
    async restart() {
      server.close().closeAllConnections();
      await once(server.listen(port, '127.0.0.1'), 'listening');
    },
  };

  async function answer(incoming) {
    const { pathname, searchParams: query } = new URL(incoming.url, api.url);
    const [, group, namespace, resource, name] = ROUTE.exec(pathname) ?? [];
    const verb = VERBS[incoming.method] ?? (name ? 'get' : 'list');
    const body = incoming.headers['content-length'] ? JSON.parse(await text(incoming)) : undefined;
    const request = { pathname, query, group, namespace, resource, name, verb, body };
    api.requests.push(request);
    if (!incoming.socket.authorized && incoming.headers.authorization !== `Bearer ${api.token}`)
      return failure(401, 'Unauthorized');
    if (!roleAllows(request)) return failure(403, `cannot ${verb} ${pathname}`);
    const intercepted = await api.intercept(request);
    if (intercepted) return intercepted;
    if (verb === 'create' && !namespaces[namespace])
      return failure(404, `namespaces "${namespace}" not found`, namespace);
    if (['create', 'update'].includes(verb) && !isValid(body)) return failure(422, 'the Lease is invalid');
    return leaseVerbs(namespaces[namespace] ?? new Map(), () => String(++api.version))[verb](request);
  }

  const tls = { ...pair, ca: certificates.ca, requestCert: true, rejectUnauthorized: false };
  const server = createServer(tls, async (incoming, response) => {
    const [code, body] = await answer(incoming).catch((error) => failure(400, error.message));
    response.writeHead(code, { date: new Date(api.now()).toUTCString() }).end(JSON.stringify(body));
  });
  const port = await listening(server);
  api.url = `https://127.0.0.1:${port}`;
  return api;
}
