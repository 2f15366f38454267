import { createSecureContext } from 'node:tls';
import { isLoopback, withoutBrackets } from '../../util/address.ts';
import { toError } from '../../util/errors.ts';
import { badSettings, type Cluster, type Credentials, checkToken, readText } from './cluster.ts';
import { type Entry, KubeconfigFiles } from './kubeconfig-files.ts';

/** To ignore one of these would be to log in as somebody else, or not at all. */
const UNSUPPORTED_LOGINS = {
  exec: 'a credential plugin',
  'auth-provider': 'an authentication provider',
  username: 'basic authentication',
  password: 'basic authentication',
  as: 'impersonation',
  'as-uid': 'impersonation',
  'as-groups': 'impersonation',
  'as-user-extra': 'impersonation',
};

/** The cluster of the current context. A later change of context does not move a store that is open. */
export function clusterFromKubeconfig(paths: readonly string[]): Cluster {
  const files = new KubeconfigFiles(paths);
  const context = files.currentContext();
  const [clusterName, userName] = [context.text('cluster'), context.text('user')];
  if (!clusterName) throw badSettings(`${context.description} names no cluster`);
  const server = serverOf(files.entry('cluster', clusterName));
  return {
    server,
    defaultNamespace: () => context.text('namespace') ?? 'default',
    readCredentials() {
      const latest = new KubeconfigFiles(paths);
      const cluster = latest.entry('cluster', clusterName);
      // Credentials that are meant for another server must not be sent to this one.
      if (serverOf(cluster).href !== server.href) throw badSettings(`${cluster.description} has a new server`);
      return credentialsOf(cluster, userName ? latest.entry('user', userName) : undefined);
    },
  };
}

function serverOf(cluster: Entry): URL {
  if (cluster.has('proxy-url')) throw badSettings(`${cluster.description} has proxy-url, which jann does not support`);
  const address = cluster.text('server') ?? '';
  const server = URL.canParse(address) ? new URL(address) : undefined;
  if (!server || !/^https?:$/.test(server.protocol) || server.username || server.password)
    throw badSettings(`${cluster.description} needs a server of the form https://HOST:PORT`);
  if (server.protocol === 'http:' && !isLoopback(withoutBrackets(server.hostname)))
    throw badSettings(`${cluster.description} has an http:// server, and plain text is for loopback only`);
  return server;
}

function credentialsOf(cluster: Entry, user: Entry | undefined): Credentials {
  for (const [field, what] of Object.entries(UNSUPPORTED_LOGINS)) {
    if (!user?.has(field)) continue;
    throw badSettings(
      `${user.description} has ${field} (${what}), which jann does not support; use token, tokenFile or client-certificate`,
    );
  }
  const [ca, cert, key] = [
    cluster.pem('certificate-authority'),
    user?.pem('client-certificate'),
    user?.pem('client-key'),
  ];
  if (Boolean(cert) !== Boolean(key))
    throw badSettings(`${user?.description} needs both client-certificate and client-key`);
  const insecure = cluster.text('insecure-skip-tls-verify') === 'true';
  if (insecure && ca)
    throw badSettings(`${cluster.description} has both certificate-authority and insecure-skip-tls-verify`);
  const servername = cluster.text('tls-server-name');
  const tls = {
    ...(ca && { ca: ca.text }),
    ...(cert && key && { cert: cert.text, key: key.text }),
    ...(servername && { servername }),
    rejectUnauthorized: !insecure,
  };
  try {
    if (cert) createSecureContext(tls);
  } catch (error) {
    throw badSettings(`${cert?.source} cannot be used with its key: ${toError(error).message.split(':').at(-1)}`);
  }
  const login = user?.description ?? 'a context with no user';
  return { token: user && tokenOf(user), tls, sources: { ca: ca?.source, cert: cert?.source, login } };
}

/** The file wins over a token beside it, as it does in kubectl. */
function tokenOf(user: Entry): string | undefined {
  const [file, token] = [user.path('tokenFile'), user.text('token')];
  return file ? checkToken(readText(file), file) : token && checkToken(token, user.description);
}
