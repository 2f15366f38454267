import { StoreError } from '../store.ts';
import type { ApiClient, ApiRequest, ApiResponse } from './api-client.ts';
import type { Lease } from './lease.ts';

/** A Lease, and the server's wall clock when it sent it. */
export interface Snapshot {
  readonly lease: Lease;
  readonly serverTime: number;
}

/** The body of an answer: a Lease, a list of them, or a Status. */
type Body = Partial<Lease> & {
  readonly items?: readonly Lease[];
  readonly kind?: string;
  readonly message?: string;
  readonly details?: { readonly name?: string };
};

const API_VERSION = 'coordination.k8s.io/v1';
const CONFLICT = 409;

/** The Leases of one namespace. Each write is conditional, and gives nothing or false if another came first. */
export class LeaseApi {
  readonly #client: ApiClient;
  readonly #path: string;
  readonly #description: string;

  constructor(client: ApiClient, namespace: string, description: string) {
    this.#client = client;
    this.#path = `/apis/${API_VERSION}/namespaces/${namespace}/leases`;
    this.#description = description;
  }

  async get(name: string, abort?: AbortSignal): Promise<Snapshot | undefined> {
    const response = await this.#client.send({ method: 'GET', path: `${this.#path}/${name}` }, abort);
    return isMissing(response, name) ? undefined : this.#snapshot('get', response);
  }

  async list(selector: string, abort?: AbortSignal): Promise<Snapshot[]> {
    const path = `${this.#path}?labelSelector=${encodeURIComponent(selector)}`;
    const response = await this.#client.send({ method: 'GET', path }, abort);
    const { items } = bodyOf(response);
    if (response.status !== 200 || !Array.isArray(items)) throw this.#failure('list', response);
    return items.map((lease) => ({ lease, serverTime: response.serverTime }));
  }

  async create(lease: Lease, abort?: AbortSignal): Promise<Snapshot | undefined> {
    const body = { apiVersion: API_VERSION, kind: 'Lease', ...lease };
    const response = await this.#client.send({ method: 'POST', path: this.#path, body }, abort);
    return response.status === CONFLICT ? undefined : this.#snapshot('create', response);
  }

  /** `lease` must have the uid that it was read with. Without that, the server would create a deleted Lease anew. */
  async update(lease: Lease, abort?: AbortSignal): Promise<Snapshot | undefined> {
    const response = await this.#write(lease, { method: 'PUT', body: lease }, abort);
    return response && this.#snapshot('update', response);
  }

  async delete(lease: Lease, abort?: AbortSignal): Promise<boolean> {
    const { uid, resourceVersion } = lease.metadata;
    const body = { apiVersion: 'v1', kind: 'DeleteOptions', preconditions: { uid, resourceVersion } };
    const response = await this.#write(lease, { method: 'DELETE', body }, abort);
    if (response && !succeeded(response)) throw this.#failure('delete', response);
    return response !== undefined;
  }

  close(): void {
    this.#client.close();
  }

  async #write(lease: Lease, request: Omit<ApiRequest, 'path'>, abort?: AbortSignal): Promise<ApiResponse | undefined> {
    const { name } = lease.metadata;
    const response = await this.#client.send({ ...request, path: `${this.#path}/${name}` }, abort);
    return response.status === CONFLICT || isMissing(response, name) ? undefined : response;
  }

  #snapshot(verb: string, response: ApiResponse): Snapshot {
    const { metadata } = bodyOf(response);
    if (!succeeded(response) || !metadata?.resourceVersion) throw this.#failure(verb, response);
    return { lease: response.body as Lease, serverTime: response.serverTime };
  }

  #failure(verb: string, response: ApiResponse): StoreError {
    const { status } = response;
    const { kind, message } = bodyOf(response);
    const reason = kind === 'Status' && message ? message : `the answer (HTTP ${status}) is not that of the Lease API`;
    const advice = status === 403 ? '; jann needs a role with get, list, create, update and delete on leases' : '';
    const mayPass = status >= 500 || status === 408 || status === 429;
    return new StoreError(`cannot ${verb} leases in ${this.#description}: ${reason}${advice}`, !mayPass);
  }
}

function bodyOf({ body }: ApiResponse): Body {
  return (body ?? {}) as Body;
}

function succeeded({ status }: ApiResponse): boolean {
  return status >= 200 && status < 300;
}

/** A 404 from a proxy, or for a wrong path, does not name the Lease, and says nothing about it. */
function isMissing(response: ApiResponse, name: string): boolean {
  return response.status === 404 && bodyOf(response).details?.name === name;
}
