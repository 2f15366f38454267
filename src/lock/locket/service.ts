import { type handleUnaryCall, logVerbosity, Server, ServerCredentials, setLogVerbosity, status } from '@grpc/grpc-js';
import type { Runner } from '../../runner/runner.ts';
import type { Identity } from '../../tls/identity.ts';
import { type Endpoint, formatEndpoint } from '../../util/address.ts';
import { sleep } from '../../util/sleep.ts';
import type { SqlStore } from '../sql/sql-store.ts';
import { CALL_TIMEOUT_MS, type ClaimType, StoreError, withinTime } from '../store.ts';
import { ClientLimit } from './client-limit.ts';
import { grpcServer } from './grpc-server.ts';
import { locketHandlers } from './handlers.ts';
import { locketService } from './protocol.ts';
import { RenewableCredentials } from './server-credentials.ts';

const SWEEP_EVERY_MS = 500;
/** Certificates are polled, because a watch misses a swapped link and a change on a network file system. */
const RENEW_EVERY_MS = 250;
/** Several times the largest claim. */
const LARGEST_REQUEST_BYTES = 64 * 1024;
/** For each connection. A client queues its further calls. */
const MOST_CONCURRENT_CALLS = 1024;
/** A connection without calls is closed after this, since its peer may have vanished. Clients connect again by themselves. */
const IDLE_CONNECTION_MS = 30 * 60_000;
const [SERVING, NOT_SERVING] = [1, 2];

/** A locket server: the runners `sweeper` and `listener`, and the figures for its health checks and metrics. */
export class LocketService {
  /** How many calls were answered, by the call's name and then by gRPC status. */
  readonly answered: Map<string, Map<string, number>> = new Map();
  held: Record<ClaimType, number> = { lock: 0, presence: 0 };
  expired = 0;
  storeUp = false;
  readonly #store: SqlStore;
  readonly #log: (message: string) => void;
  #listening = false;
  #identity: Identity | undefined;

  constructor(store: SqlStore, log: (message: string) => void) {
    this.#store = store;
    this.#log = log;
  }

  get serving(): boolean {
    return this.#listening && this.storeUp && !this.#identity?.expired;
  }

  /** Deletes expired claims. It is ready once the database has answered, and keeps retrying through later outages. */
  readonly sweeper: Runner = async (signals, ready) => {
    let trouble: string | undefined;
    let answered = false;
    do {
      try {
        const { held, expired } = await withinTime(
          this.#store,
          CALL_TIMEOUT_MS,
          (abort) => this.#store.sweep(abort),
          signals.abort,
        );
        this.held = held;
        this.expired += expired;
        if (trouble) this.#log(`${this.#store.description} is back`);
        [trouble, answered] = [undefined, true];
        ready();
      } catch (error) {
        if (!(error instanceof StoreError) || (error.permanent && !answered)) throw error;
        if (error.message !== trouble && !signals.signalled) this.#log(`${error.message}; trying again`);
        trouble = error.message;
      }
      this.storeUp = trouble === undefined;
    } while (await sleep(SWEEP_EVERY_MS, signals.abort));
  };

  /** Answers gRPC. With an `identity` it demands client certificates; without, it speaks plain text. */
  listener(endpoint: Endpoint, identity: Identity | undefined, mostClients = Infinity): Runner {
    if (!process.env.GRPC_VERBOSITY) setLogVerbosity(logVerbosity.NONE);
    const server = new Server({
      'grpc.max_receive_message_length': LARGEST_REQUEST_BYTES,
      'grpc.max_concurrent_streams': MOST_CONCURRENT_CALLS,
      'grpc.max_connection_idle_ms': IDLE_CONNECTION_MS,
      'grpc.enable_channelz': 0,
    });
    const clients = new ClientLimit(mostClients);
    server.addService(
      locketService,
      locketHandlers(
        this.#store,
        (call, code) => this.#count(call, status[code]),
        (peer) => clients.noteCall(peer),
      ),
    );
    const same = (bytes: Buffer): Buffer => bytes;
    server.register('/grpc.health.v1.Health/Check', this.#checkHealth, same, same, 'unary');

    const renewable = identity && new RenewableCredentials(identity);
    const credentials = renewable ?? ServerCredentials.createInsecure();
    this.#identity = identity;
    const onListening = (port: number): void => {
      this.#listening = true;
      clients.start(port);
      const security = identity ? 'with mutual TLS' : 'in plain text';
      this.#log(
        `serving locks from ${this.#store.description} on ${formatEndpoint({ ...endpoint, port })} ${security}`,
      );
    };
    const runner = grpcServer(server, { address: formatEndpoint(endpoint), credentials, onListening });
    return (signals, ready) => {
      signals.subscribe(() => {
        this.#listening = false;
      });
      const renew = (): unknown => renewable?.renew() && this.#log('new connections use the changed certificates');
      const renewing = renewable && setInterval(renew, RENEW_EVERY_MS);
      return runner(signals, ready).finally(() => {
        clearInterval(renewing);
        clients.stop();
      });
    };
  }

  /**
   * Answers grpc.health.v1 without a protobuf library. The request is a two-byte header and a service's name; the reply
   * is one field with the status.
   */
  readonly #checkHealth: handleUnaryCall<Buffer, Buffer> = ({ request }, respond) => {
    if (['', 'models.Locket'].includes(request.subarray(2).toString()))
      respond(null, Buffer.of(0x08, this.serving ? SERVING : NOT_SERVING));
    else respond({ code: status.NOT_FOUND, details: 'unknown service' });
  };

  #count(call: string, outcome: string): void {
    const counts = this.answered.get(call) ?? new Map<string, number>();
    this.answered.set(call, counts.set(outcome, (counts.get(outcome) ?? 0) + 1));
  }
}
