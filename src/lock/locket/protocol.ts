import { type ServiceDefinition, status } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { packageFile } from '../../util/package-file.ts';
import type { Claim, ClaimType } from '../store.ts';

export const locketService = loadSync(packageFile('schemas/locket.proto'), { longs: Number, defaults: true })[
  'models.Locket'
] as unknown as ServiceDefinition<Record<keyof Calls, unknown>>;

export interface Resource {
  readonly key: string;
  readonly owner: string;
  readonly value: string;
  readonly type: string;
  readonly typeCode: number;
}

/** The request and the response of each call. */
export interface Calls {
  Lock: [{ resource: Resource | null; ttlInSeconds: number }, object];
  Release: [{ resource: Resource | null }, object];
  Fetch: [{ key: string }, { resource: Resource | null }];
  FetchAll: [{ type: string; typeCode: number }, { resources: Resource[] }];
}

export interface Refusal {
  readonly code: status;
  readonly details: string;
}

export const COLLISION: Refusal = { code: status.ALREADY_EXISTS, details: 'lock-collision' };
/** What a Go server answers to the loser when two insert a new key at once. */
export const LOST_RACE: Refusal = { code: status.UNKNOWN, details: 'sql-resource-exists' };
export const NOT_FOUND: Refusal = { code: status.NOT_FOUND, details: 'resource-not-found' };
export const INVALID_TYPE: Refusal = { code: status.NOT_FOUND, details: 'invalid-type' };
export const STORE_UNAVAILABLE: Refusal = { code: status.UNAVAILABLE, details: 'store-unavailable' };

export function isRefusal(error: unknown, { code, details }: Refusal): boolean {
  return (error as Partial<Refusal>).code === code && (error as Partial<Refusal>).details === details;
}

const TYPES: readonly (ClaimType | undefined)[] = [undefined, 'lock', 'presence'];

export function typeFields(type: ClaimType): Pick<Resource, 'type' | 'typeCode'> {
  return { type, typeCode: TYPES.indexOf(type) };
}

/** A resource's type, from its `typeCode`. Older clients send only the `type` string. */
export function typeOf({ type, typeCode }: Pick<Resource, 'type' | 'typeCode'>): ClaimType | undefined {
  return typeCode === 0 ? TYPES.find((known) => known === type) : TYPES[typeCode];
}

export function toResource(claim: Claim): Resource {
  return { ...claim, ...typeFields(claim.type) };
}

export function toClaim({ key, owner, value, ...rest }: Resource): Claim {
  return { key, owner, value, type: typeOf(rest) ?? 'lock' };
}
