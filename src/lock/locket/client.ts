import { randomUUID } from 'node:crypto';
import {
  type ChannelCredentials,
  Client,
  connectivityState,
  credentials,
  Metadata,
  type ServiceError,
  status,
} from '@grpc/grpc-js';
import { clientOptions, diagnose } from '../../tls/handshake.ts';
import { type Certs, certFiles, type Identity, loadIdentity, type Pem, type Warn } from '../../tls/identity.ts';
import { type Endpoint, formatEndpoint, isLoopback } from '../../util/address.ts';
import { type Claim, type ClaimType, checkClaim, type LockStore, StoreError } from '../store.ts';
import { networkReason, parseLocketUrl } from '../store-url.ts';
import {
  type Calls,
  COLLISION,
  isRefusal,
  LOST_RACE,
  locketService,
  NOT_FOUND,
  STORE_UNAVAILABLE,
  toClaim,
  toResource,
  typeFields,
} from './protocol.ts';

/** With several servers, how long one may take before the next is tried. */
const FAILOVER_MS = 2000;
const DIAGNOSIS_MS = 2000;

/** The store contract on one or more locket servers that share a database. It stays with one until that fails. */
export class LocketClient implements LockStore {
  readonly description: string;
  readonly #endpoints: readonly Endpoint[];
  readonly #identity: Identity | undefined;
  #current = 0;
  #channel: Client | undefined;
  /** The certificates that `#channel` was made with. */
  #channelPem: Pem | undefined;

  constructor(url: string, certs: Certs | undefined, warn: Warn) {
    this.#endpoints = parseLocketUrl(url);
    this.description = `locket://${this.#endpoints.map(formatEndpoint).join(',')}`;
    this.#identity = certs === undefined ? undefined : loadIdentity(certFiles(certs, 'client'), 'client').warnTo(warn);
    if (!certs && !this.#endpoints.every(({ host }) => isLoopback(host))) {
      throw new StoreError(
        `cannot use ${this.description} without certificates: plain text is for loopback only`,
        true,
      );
    }
  }

  async lock(claim: Claim, ttlSeconds: number, abort?: AbortSignal): Promise<boolean> {
    checkClaim(claim, ttlSeconds);
    return (await this.#call('Lock', { resource: toResource(claim), ttlInSeconds: ttlSeconds }, abort)) !== 'collision';
  }

  /** A Go server answers `released` for a key that nobody holds. */
  async release(key: string, owner: string, abort?: AbortSignal): Promise<'released' | 'not-found' | 'not-owner'> {
    checkClaim({ key, owner });
    const reply = await this.#call('Release', { resource: toResource({ key, owner, value: '', type: 'lock' }) }, abort);
    return reply === 'collision' ? 'not-owner' : reply === 'not-found' ? reply : 'released';
  }

  async fetch(key: string, abort?: AbortSignal): Promise<Claim | undefined> {
    checkClaim({ key });
    const reply = await this.#call('Fetch', { key }, abort);
    return typeof reply === 'object' && reply.resource ? toClaim(reply.resource) : undefined;
  }

  async fetchAll(type: ClaimType, abort?: AbortSignal): Promise<Claim[]> {
    const reply = await this.#call('FetchAll', typeFields(type), abort);
    return typeof reply === 'object' ? reply.resources.map(toClaim) : [];
  }

  async close(): Promise<void> {
    this.#channel?.close();
    this.#channel = undefined;
  }

  async #call<Name extends keyof Calls>(
    name: Name,
    request: Calls[Name][0],
    abort: AbortSignal | undefined,
  ): Promise<Calls[Name][1] | 'collision' | 'not-found'> {
    const failures: StoreError[] = [];
    while (failures.length < this.#endpoints.length && !abort?.aborted) {
      const endpoint = this.#endpoints[this.#current] as Endpoint;
      const channel = this.#channelTo(endpoint);
      try {
        return await unary(
          channel,
          name,
          request,
          abort,
          this.#endpoints.length > 1 ? Date.now() + FAILOVER_MS : Infinity,
        );
      } catch (error) {
        if (isRefusal(error, COLLISION) || isRefusal(error, LOST_RACE)) return 'collision';
        if (isRefusal(error, NOT_FOUND) && name !== 'Lock') return 'not-found';
        // Drop the channel. A new one connects at once, where this one would wait out its reconnect backoff.
        if (this.#channel === channel) {
          void this.close();
          this.#current = (this.#current + 1) % this.#endpoints.length;
        }
        failures.push(await this.#explain(endpoint, error as ServiceError, abort));
      }
    }
    throw new StoreError(
      failures.map(({ message }) => message).join('; '),
      failures.every(({ permanent }) => permanent),
    );
  }

  /**
   * A connection that works is kept when the certificates are renewed, since the server may not accept the new ones
   * yet. A channel that has lost its connection would make the next with the old ones, so it is replaced.
   */
  #channelTo(endpoint: Endpoint): Client {
    this.#identity?.review();
    if (this.#channel && this.#channel.getChannel().getConnectivityState(false) !== connectivityState.IDLE)
      return this.#channel;
    const pem = this.#identity?.pem;
    if (pem !== this.#channelPem) void this.close();
    this.#channelPem = pem;
    this.#channel ??= connect(endpoint, this.#identity, pem);
    return this.#channel;
  }

  async #explain(
    endpoint: Endpoint,
    { code, details }: ServiceError,
    abort: AbortSignal | undefined,
  ): Promise<StoreError> {
    const server = `locket://${formatEndpoint(endpoint)}`;
    if ([status.INVALID_ARGUMENT, status.NOT_FOUND, status.UNIMPLEMENTED].includes(code)) {
      return new StoreError(`cannot use ${server}: ${details}`, true);
    }
    const reason = code === status.DEADLINE_EXCEEDED ? 'no answer in time' : networkReason(new Error(details));
    // gRPC has one status for all network failures, and gives the system's error code only inside `details`.
    const neverConnected = /ECONNREFUSED|ENOTFOUND/.test(details);
    const hungUp = code === status.UNAVAILABLE && !neverConnected && details !== STORE_UNAVAILABLE.details;
    if (!hungUp || abort?.aborted) return new StoreError(`cannot reach ${server}: ${reason}`, false);
    if (!this.#identity) return new StoreError(`cannot reach ${server}: it hung up; it may demand certificates`, false);
    // gRPC does not say why a TLS handshake failed, so we make one of our own to find out.
    const limit = AbortSignal.any([AbortSignal.timeout(DIAGNOSIS_MS), ...(abort ? [abort] : [])]);
    const tls = await diagnose(endpoint.host, endpoint.port, this.#identity, limit);
    return new StoreError(
      tls ? `cannot use ${server}: ${tls}` : `cannot reach ${server}: the connection was lost`,
      tls !== undefined,
    );
  }
}

function connect(endpoint: Endpoint, identity: Identity | undefined, pem: Pem | undefined): Client {
  const tls = identity && clientOptions(identity, endpoint.host);
  const bytes = (text: string | undefined): Buffer | null => (text === undefined ? null : Buffer.from(text));
  const security: ChannelCredentials = pem
    ? credentials.createSsl(bytes(pem.ca), bytes(pem.key), bytes(pem.cert), {
        checkServerIdentity: tls?.checkServerIdentity,
      })
    : credentials.createInsecure();
  return new Client(formatEndpoint(endpoint), security, {
    // SNI cannot be an IP address, so a placeholder is sent for one. The real name is checked above.
    ...(tls && { 'grpc.ssl_target_name_override': tls.servername ?? 'locket' }),
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    'grpc.enable_channelz': 0,
    'grpc.service_config_disable_resolution': 1,
    'grpc.max_receive_message_length': 256 * 1024 * 1024,
  });
}

function unary<Name extends keyof Calls>(
  channel: Client,
  name: Name,
  request: Calls[Name][0],
  abort: AbortSignal | undefined,
  deadline: number,
): Promise<Calls[Name][1]> {
  const { path, requestSerialize, responseDeserialize } = locketService[name];
  const metadata = new Metadata();
  metadata.set('uuid', randomUUID());
  return new Promise((resolve, reject) => {
    const cancel = (): void => call.cancel();
    const call = channel.makeUnaryRequest(
      path,
      requestSerialize,
      responseDeserialize,
      request,
      metadata,
      { deadline },
      (error, reply) => {
        abort?.removeEventListener('abort', cancel);
        if (error) reject(error);
        else resolve(reply);
      },
    );
    abort?.addEventListener('abort', cancel);
  });
}
