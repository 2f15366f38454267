import { type Client, connectivityState, type ServiceError, status } from '@grpc/grpc-js';
import { diagnose } from '../../tls/handshake.ts';
import { type Certs, certFiles, type Identity, loadIdentity, type Pem, type Warn } from '../../tls/identity.ts';
import { type Endpoint, formatEndpoint, isLoopback } from '../../util/address.ts';
import {
  type Claim,
  type ClaimDetails,
  type ClaimTerms,
  type ClaimType,
  checkClaim,
  checkTerms,
  type LockStore,
  type NotOurs,
  plainClaim,
  StoreError,
  type Win,
} from '../store.ts';
import { networkReason, parseLocketUrl } from '../store-url.ts';
import { connect } from './channel.ts';
import { Exchange } from './exchange.ts';
import type { Intent } from './metadata.ts';
import {
  type Calls,
  COLLISION,
  isRefusal,
  LOST_RACE,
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
    return (await this.#claim(claim, ttlSeconds, { method: 'lock' }, abort)) !== undefined;
  }

  async acquire(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<Win | undefined> {
    checkTerms(claim, terms);
    return this.#claim(claim, terms.ttlSeconds, { method: 'acquire', leaseSeconds: terms.leaseSeconds }, abort);
  }

  async renew(claim: Claim, terms: ClaimTerms, abort?: AbortSignal): Promise<'renewed' | NotOurs> {
    checkTerms(claim, terms);
    return this.#call(abort, async (server) => {
      // A server that ignores intents would make a vanished claim anew, so it is asked first whether that is there.
      if (!server.understandsIntents && !(await holds(server, claim))) return 'not-owner';
      const request = { resource: toResource(claim), ttlInSeconds: terms.ttlSeconds };
      await server.send('Lock', request, { method: 'renew', leaseSeconds: terms.leaseSeconds });
      return 'renewed';
    });
  }

  /** A Go server answers `released` for a key that nobody holds. */
  async release(key: string, owner: string, abort?: AbortSignal): Promise<'released' | NotOurs> {
    checkClaim({ key, owner });
    return this.#call(abort, (server) => server.send('Release', releaseOf(key, owner)).then(() => 'released'));
  }

  async revoke(key: string, owner: string, abort?: AbortSignal): Promise<'revoked' | 'unsupported' | NotOurs> {
    checkClaim({ key, owner });
    return this.#call(abort, async (server) => {
      if (!(await holds(server, { key, owner }))) return 'not-owner';
      if (!server.understandsIntents) return 'unsupported';
      await server.send('Release', releaseOf(key, owner), { method: 'revoke' });
      return 'revoked';
    });
  }

  async fetch(key: string, abort?: AbortSignal): Promise<Claim | undefined> {
    const found = await this.inspect(key, abort);
    return found && plainClaim(found);
  }

  async inspect(key: string, abort?: AbortSignal): Promise<ClaimDetails | undefined> {
    checkClaim({ key });
    const reply = await this.#call(abort, (server) => server.send('Fetch', { key }));
    if (typeof reply !== 'object' || !reply.resource) return undefined;
    return { ...toClaim(reply.resource), token: reply.token, renewing: reply.renewing };
  }

  async fetchAll(type: ClaimType, abort?: AbortSignal): Promise<Claim[]> {
    const reply = await this.#call(abort, (server) => server.send('FetchAll', typeFields(type)));
    return typeof reply === 'object' ? reply.resources.map(toClaim) : [];
  }

  async close(): Promise<void> {
    this.#channel?.close();
    this.#channel = undefined;
  }

  async #claim(claim: Claim, ttlInSeconds: number, intent: Intent, abort?: AbortSignal): Promise<Win | undefined> {
    const request = { resource: toResource(claim), ttlInSeconds };
    const reply = await this.#call(abort, (server) => server.send('Lock', request, intent));
    return typeof reply === 'object' ? { token: reply.token } : undefined;
  }

  /** Runs `talk` against one server after another, until one answers. */
  async #call<const T>(abort: AbortSignal | undefined, talk: (server: Exchange) => Promise<T>): Promise<T | NotOurs> {
    if (abort?.aborted) throw new StoreError(`cannot reach ${this.description}: the call was given up`, false);
    const failures: StoreError[] = [];
    while (failures.length < this.#endpoints.length && !abort?.aborted) {
      const endpoint = this.#endpoints[this.#current] as Endpoint;
      const channel = this.#channelTo(endpoint);
      try {
        return await talk(
          new Exchange(channel, abort, this.#endpoints.length > 1 ? Date.now() + FAILOVER_MS : Infinity),
        );
      } catch (error) {
        if (isRefusal(error, COLLISION) || isRefusal(error, LOST_RACE)) return 'not-owner';
        if (isRefusal(error, NOT_FOUND)) return 'not-found';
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

async function holds(server: Exchange, { key, owner }: Pick<Claim, 'key' | 'owner'>): Promise<boolean> {
  return (await server.send('Fetch', { key })).resource?.owner === owner;
}

function releaseOf(key: string, owner: string): Calls['Release'][0] {
  return { resource: toResource({ key, owner, value: '', type: 'lock' }) };
}
