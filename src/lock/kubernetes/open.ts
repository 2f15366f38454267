import type { Certs } from '../../tls/identity.ts';
import type { LockStore } from '../store.ts';
import { badUrl } from '../store-url.ts';
import { ApiClient } from './api-client.ts';
import { badSettings } from './cluster.ts';
import { findCluster } from './find-cluster.ts';
import { LeaseApi } from './lease-api.ts';
import { LeaseStore } from './lease-store.ts';

const NAMESPACE = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/;

/** The store at `kubernetes://[NAMESPACE]`. It reads the credentials now, and connects on first use. */
export async function kubernetes(url: string, certs: Certs | undefined): Promise<LockStore> {
  const named = /^kubernetes:\/\/([^/]*)\/?$/.exec(url)?.[1];
  if (named === undefined || (named !== '' && !NAMESPACE.test(named)))
    throw badUrl('expected kubernetes:// or kubernetes://NAMESPACE, in lower-case letters, digits and hyphens');
  if (certs !== undefined)
    throw badSettings('it takes no certs; its certificates come from the service account or the kubeconfig');
  const cluster = await findCluster();
  const namespace = named || cluster.defaultNamespace();
  if (!NAMESPACE.test(namespace)) throw badSettings(`${JSON.stringify(namespace)} is not the name of a namespace`);
  const description = `kubernetes://${namespace} at ${cluster.server.host}`;
  return new LeaseStore(new LeaseApi(new ApiClient(cluster, description), namespace, description), description);
}
