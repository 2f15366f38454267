import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { explainHandshake } from '../../tls/handshake.ts';
import { errorCode } from '../../util/errors.ts';
import { fromJson } from '../../util/json.ts';
import { StoreError } from '../store.ts';
import { networkReason } from '../store-url.ts';
import type { Cluster, Credentials } from './cluster.ts';

export interface ApiRequest {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  readonly path: string;
  readonly body?: object;
}

export interface ApiResponse {
  readonly status: number;
  /** Undefined if the answer is not JSON. */
  readonly body: unknown;
  /** The server's wall clock in milliseconds, rounded down to a second. NaN if it sent none. */
  readonly serverTime: number;
}

/** The kubelet replaces a token at least two minutes before it expires. */
const REREAD_CREDENTIALS_MS = 60_000;

/** Sends JSON requests to an API server, with credentials that it keeps up to date. */
export class ApiClient {
  readonly #cluster: Cluster;
  readonly #description: string;
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;
  #credentials: Credentials;
  #credentialsReadAt = performance.now();

  constructor(cluster: Cluster, description: string) {
    this.#cluster = cluster;
    this.#description = description;
    this.#credentials = cluster.readCredentials();
    this.#transport = cluster.server.protocol === 'https:' ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true, maxFreeSockets: 8 });
  }

  /** Resolves with any answer but a refusal of the login. */
  async send(request: ApiRequest, abort: AbortSignal | undefined): Promise<ApiResponse> {
    if (performance.now() - this.#credentialsReadAt > REREAD_CREDENTIALS_MS) this.#rereadCredentials();
    const used = this.#credentials;
    const response = await this.#exchange(request, used, abort).catch((error: unknown) => {
      // The other connections may be as dead as this one, and the files may have a new certificate.
      this.#closeIdleConnections();
      this.#credentialsReadAt = -Infinity;
      const tlsProblem = explainHandshake(error, { files: used.sources });
      throw new StoreError(`cannot reach ${this.#description}: ${tlsProblem ?? networkReason(error)}`, !!tlsProblem);
    });
    if (response.status !== 401) return response;
    this.#rereadCredentials();
    if (!isDeepStrictEqual(used, this.#credentials)) return this.send(request, abort);
    throw new StoreError(`cannot log in to ${this.#description}: the server refused ${used.sources.login}`, true);
  }

  close(): void {
    this.#agent.destroy();
  }

  #rereadCredentials(): void {
    try {
      this.#credentials = this.#cluster.readCredentials();
      this.#credentialsReadAt = performance.now();
    } catch (error) {
      // A file may be in the middle of being replaced. The old credentials serve until the server refuses them.
      if (!(error instanceof StoreError)) throw error;
    }
  }

  #closeIdleConnections(): void {
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
  }

  async #exchange(request: ApiRequest, credentials: Credentials, abort: AbortSignal | undefined): Promise<ApiResponse> {
    const { server } = this.#cluster;
    const payload = request.body && JSON.stringify(request.body);
    const outgoing = this.#transport.request(server, {
      ...credentials.tls,
      // A cluster's authority is often an intermediate, which kubectl trusts without its root.
      ...(credentials.tls.ca && { allowPartialTrustChain: true }),
      agent: this.#agent,
      method: request.method,
      path: server.pathname.replace(/\/$/, '') + request.path,
      signal: abort,
      headers: {
        accept: 'application/json',
        'user-agent': 'jann',
        ...(credentials.token && { authorization: `Bearer ${credentials.token}` }),
        // Node adds no length to a DELETE. The server would then not see its preconditions, and delete regardless.
        ...(payload && { 'content-type': 'application/json', 'content-length': Buffer.byteLength(payload) }),
      },
    });
    try {
      const incoming = await new Promise<http.IncomingMessage>((resolve, reject) => {
        outgoing.on('response', resolve).on('error', reject).end(payload);
      });
      const body = fromJson(await text(incoming));
      return { status: incoming.statusCode ?? 0, body, serverTime: Date.parse(incoming.headers.date ?? '') };
    } catch (error) {
      // The server may have closed an idle connection just as we took it. A read is safe to repeat.
      const wasClosed = outgoing.reusedSocket && errorCode(error) === 'ECONNRESET' && !abort?.aborted;
      if (wasClosed && request.method === 'GET') return this.#exchange(request, credentials, abort);
      throw error;
    }
  }
}
