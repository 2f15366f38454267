import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { formatEndpoint, withoutBrackets } from '../../util/address.ts';
import { badSettings, type Cluster, checkToken, readText } from './cluster.ts';

const SERVICE_ACCOUNT_DIRECTORY = '/var/run/secrets/kubernetes.io/serviceaccount';

/** Looks where kubectl does, in its order: `KUBECONFIG`, ~/.kube/config, and then the pod's service account. */
export async function findCluster(): Promise<Cluster> {
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST, KUBERNETES_SERVICE_PORT, JANN_SERVICE_ACCOUNT_DIR } = process.env;
  const paths = KUBECONFIG ? KUBECONFIG.split(delimiter) : defaultKubeconfig();
  const present = paths.filter((path) => existsSync(path)).map((path) => resolve(path));
  if (present.length > 0) return (await import('./kubeconfig.ts')).clusterFromKubeconfig(present);
  // Falling back could put the lock in another cluster than the one that was meant.
  if (KUBECONFIG) throw badSettings(`KUBECONFIG names ${KUBECONFIG}, and there is no such file`);
  if (!KUBERNETES_SERVICE_HOST)
    throw badSettings(
      'this is not a pod (KUBERNETES_SERVICE_HOST is unset), and there is no ~/.kube/config or KUBECONFIG',
    );
  return clusterOfPod(
    KUBERNETES_SERVICE_HOST,
    KUBERNETES_SERVICE_PORT || '443',
    resolve(JANN_SERVICE_ACCOUNT_DIR || SERVICE_ACCOUNT_DIRECTORY),
  );
}

function defaultKubeconfig(): string[] {
  try {
    return [join(homedir(), '.kube/config')];
  } catch {
    // A container's uid may have no home directory.
    return [];
  }
}

function clusterOfPod(host: string, port: string, directory: string): Cluster {
  const server = `https://${formatEndpoint({ host: withoutBrackets(host), port: Number(port) })}`;
  if (!URL.canParse(server))
    throw badSettings('KUBERNETES_SERVICE_HOST and KUBERNETES_SERVICE_PORT are not a host and a port');
  const [tokenFile, caFile] = [join(directory, 'token'), join(directory, 'ca.crt')];
  if (!existsSync(tokenFile))
    throw badSettings(`there is no ${tokenFile}; set automountServiceAccountToken: true for this pod`);
  return {
    server: new URL(server),
    defaultNamespace: () => readText(join(directory, 'namespace')).trim(),
    readCredentials: () => ({
      token: checkToken(readText(tokenFile), tokenFile),
      tls: { ca: readText(caFile) },
      sources: { ca: caFile, login: `the token in ${tokenFile}` },
    }),
  };
}
