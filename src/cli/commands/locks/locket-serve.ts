import { descriptorShares } from '../../../control/descriptor-shares.ts';
import { healthServer } from '../../../control/health.ts';
import type { Metric } from '../../../control/prometheus.ts';
import { ordered } from '../../../group/fixed.ts';
import { ErrorTrace } from '../../../group/trace.ts';
import { LocketService } from '../../../lock/locket/service.ts';
import { defaultStoreUrl, openSqlStore } from '../../../lock/open-store.ts';
import { SQL_SCHEMES, schemeOf } from '../../../lock/schemes.ts';
import { openFileLimit } from '../../../os/spawn/resource-limits.ts';
import { openStdio } from '../../../output/stdio.ts';
import { toBytes } from '../../../output/text.ts';
import { background, failureOf } from '../../../runner/runner.ts';
import { certFiles, type Identity, loadIdentity } from '../../../tls/identity.ts';
import { isLoopback } from '../../../util/address.ts';
import { ErrorBoundary } from '../../../util/error-boundary.ts';
import { toError } from '../../../util/errors.ts';
import { handleSignals, STOP_SIGNALS } from '../../boot/signal-inbox.ts';
import { CliError } from '../../errors.ts';
import { exit } from '../../exit.ts';
import { addressOf, parseAddress, serveAt } from '../../flags/listen.ts';
import { stopOnSignals } from '../../run/stop-requests.ts';

interface ServeFlags {
  readonly listen: string;
  readonly store?: string;
  readonly certs?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly clientCa?: string;
  readonly insecure?: boolean;
  readonly health?: string;
}

/** For Node itself, the listeners and the connections to the database. */
const OWN_DESCRIPTORS = 64;
const CLIENTS = { least: 8, most: 16_384 };

export async function locketServe(flags: ServeFlags): Promise<never> {
  const { host = '::', port } = parseAddress(flags.listen, '--listen');
  const { sink } = openStdio(() => {}).stderr;
  const log = (message: string): void => sink.write(toBytes(`jann: ${message}\n`));
  const warn = (message: string): void => log(`warning: ${message}`);
  const identity = identityOf(flags, host)?.warnTo(warn);
  const url = flags.store ?? defaultStoreUrl();
  const scheme = schemeOf(url);
  if (scheme && !SQL_SCHEMES.includes(scheme))
    throw new CliError('a locket server needs an SQL store; name one with --store');
  const store = await openSqlStore(url, { onWarning: warn }, true).catch((error: unknown) => {
    throw new CliError(toError(error).message);
  });

  const service = new LocketService(store, log);
  const limit = openFileLimit();
  const shares = descriptorShares(limit, 0);
  const mostClients = Math.min(Math.max(limit - OWN_DESCRIPTORS - shares.health, CLIENTS.least), CLIENTS.most);
  const source = {
    ready: () => service.serving,
    metrics: async () => [...metricsOf(service), ...expiryMetrics(identity)],
  };
  const instance = healthServer(source, new ErrorBoundary(log), () => shares.health);
  const health = flags.health === undefined ? undefined : await serveAt(instance, flags.health, '--health');
  if (health) log(`health and metrics are at http://${addressOf(instance)}`);

  const tree = background(
    ordered([
      { name: 'store', runner: service.sweeper },
      { name: 'grpc', runner: service.listener({ host, port }, identity, mostClients) },
    ]),
  );
  let exitCode = 0;
  const stop = stopOnSignals((request) => {
    log(`stopping: ${request.reason}`);
    exitCode ||= request.exitCode;
    tree.signal(request.signal);
  });
  handleSignals((signal) => STOP_SIGNALS.includes(signal) && stop(signal));

  const error = await failureOf(tree);
  health?.signal('SIGTERM');
  await Promise.all([store.close(), health && failureOf(health), sink.flushed()]);
  if (error) throw new CliError(((error instanceof ErrorTrace && error.firstCause?.error) || error).message, 1);
  return exit(exitCode, true);
}

function identityOf({ certs, cert, key, clientCa, insecure }: ServeFlags, host: string): Identity | undefined {
  if (insecure) {
    if ([certs, cert, key, clientCa].some(Boolean)) throw new CliError('--insecure does not go with certificates');
    if (!isLoopback(host)) throw new CliError('--insecure works on loopback only; give --certs to listen elsewhere');
    return undefined;
  }
  const inDirectory = certs === undefined ? {} : certFiles(certs, 'server');
  const files = { ca: clientCa ?? inDirectory.ca, cert: cert ?? inDirectory.cert, key: key ?? inDirectory.key };
  if (Object.values(files).every(Boolean)) return loadIdentity(files, 'server');
  throw new CliError(
    'give --certs DIR (see `jann certs init`), or --cert, --key and --client-ca, or --insecure on loopback',
  );
}

function expiryMetrics(identity: Identity | undefined): Metric[] {
  if (!identity) return [];
  return [
    {
      name: 'jann_locket_certificate_expiry_timestamp_seconds',
      type: 'gauge',
      help: "When the server's chain (cert) and the clients' authorities (ca) expire.",
      samples: Object.entries(identity.expiries).map(([file, expiry]) => ({
        labels: { file },
        value: expiry && expiry.at / 1000,
      })),
    },
  ];
}

function metricsOf({ answered, held, expired, storeUp }: LocketService): Metric[] {
  const requests = [...answered].flatMap(([call, counts]) =>
    [...counts].map(([status, value]) => ({ labels: { call, status }, value })),
  );
  const claims = Object.entries(held).map(([type, value]) => ({ labels: { type }, value }));
  return [
    { name: 'jann_locket_requests_total', type: 'counter', help: 'Calls answered.', samples: requests },
    { name: 'jann_locket_claims', type: 'gauge', help: 'Claims that are held.', samples: claims },
    {
      name: 'jann_locket_expired_total',
      type: 'counter',
      help: 'Expired claims deleted.',
      samples: [{ value: expired }],
    },
    {
      name: 'jann_locket_store_up',
      type: 'gauge',
      help: 'Whether the database answers.',
      samples: [{ value: Number(storeUp) }],
    },
  ];
}
