import { createHash } from 'node:crypto';
import type { ClaimDetails, ClaimTerms, ClaimType } from '../store.ts';

type Strings = Readonly<Record<string, string | undefined>>;

/** The parts of a coordination.k8s.io/v1 Lease that we use. Others are written back as they were read. */
export interface Lease {
  readonly metadata: {
    readonly name: string;
    readonly uid?: string;
    readonly resourceVersion?: string;
    readonly labels?: Strings;
    readonly annotations?: Strings;
  };
  readonly spec?: {
    readonly holderIdentity?: string;
    readonly leaseDurationSeconds?: number;
    readonly renewTime?: string | undefined;
  };
}

export interface StoredClaim extends ClaimDetails, ClaimTerms {
  /** The longest lease among the holders of a shared claim. */
  readonly sharedSeconds?: number | undefined;
}

/** For how long after the claim's last renewal any of its holders may be running. */
export function longestLease({ leaseSeconds, sharedSeconds = 0 }: StoredClaim): number {
  return Math.max(leaseSeconds, sharedSeconds);
}

const TYPE = 'jann/type';
const KEY = 'jann/key';
const VALUE = 'jann/value';
const TOKEN = 'jann/token';
const RENEWING = 'jann/renewing';
const LEASE_SECONDS = 'jann/lease-seconds';
const SHARED_SECONDS = 'jann/shared-seconds';
const PREVIOUS_VERSION = 'jann/previous-version';

/** `leaseDurationSeconds` has 32 bits, which is 68 years. */
const LONGEST_SECONDS = 2 ** 31 - 1;

/** A name may hold only `a-z0-9.-`. The hash tells keys apart, and the words before it are for people. */
export function leaseName(key: string): string {
  const words =
    key
      .toLowerCase()
      .slice(0, 24)
      .match(/[a-z0-9]+/g) ?? [];
  return ['jann', ...words, createHash('sha256').update(key).digest('hex').slice(0, 32)].join('-');
}

export function selectorOf(type: ClaimType): string {
  return `${TYPE}=${type}`;
}

/** A Lease for `key` that nobody holds. */
export function vacantLease(key: string): Lease {
  return {
    metadata: { name: leaseName(key), labels: { 'app.kubernetes.io/managed-by': 'jann' }, annotations: { [KEY]: key } },
    spec: {},
  };
}

/** The claim in a Lease, however old, or undefined if it is vacant. */
export function claimIn({ metadata: { name, labels = {}, annotations = {} }, spec }: Lease): StoredClaim | undefined {
  if (!spec?.holderIdentity) return undefined;
  const ttlSeconds = spec.leaseDurationSeconds ?? 0;
  return {
    key: annotations[KEY] ?? name,
    owner: spec.holderIdentity,
    value: annotations[VALUE] ?? '',
    type: labels[TYPE] === 'presence' ? 'presence' : 'lock',
    token: wholeNumber(annotations[TOKEN]),
    renewing: annotations[RENEWING] === 'true',
    ttlSeconds,
    leaseSeconds: wholeNumber(annotations[LEASE_SECONDS]) ?? ttlSeconds,
    sharedSeconds: wholeNumber(annotations[SHARED_SECONDS]),
  };
}

/** `lease` with `claim` in it, renewed at `serverTime`. */
export function withClaim(lease: Lease, claim: StoredClaim, serverTime: number): Lease {
  const { metadata, spec } = lease;
  return {
    ...lease,
    metadata: {
      ...metadata,
      labels: { ...metadata.labels, [TYPE]: claim.type },
      annotations: {
        ...metadata.annotations,
        [KEY]: claim.key,
        [VALUE]: claim.value,
        [TOKEN]: claim.token?.toString(),
        [RENEWING]: String(claim.renewing),
        [LEASE_SECONDS]: String(claim.leaseSeconds),
        [SHARED_SECONDS]: claim.sharedSeconds?.toString(),
        // The server drops a write that changes nothing, and a standby would then miss the renewal.
        [PREVIOUS_VERSION]: metadata.resourceVersion,
      },
    },
    spec: {
      ...spec,
      holderIdentity: claim.owner,
      leaseDurationSeconds: Math.min(claim.ttlSeconds, LONGEST_SECONDS),
      // The server insists on six decimals.
      renewTime: Number.isNaN(serverTime) ? undefined : new Date(serverTime).toISOString().replace('Z', '000Z'),
    },
  };
}

/**
 * The fencing token for a win that replaces `lease`: its resource version. Versions rise with each write to any Lease
 * in the cluster, so this one is above every earlier token, even if the key's Lease was deleted in between.
 */
export function nextToken(lease: Lease): number | undefined {
  return wholeNumber(lease.metadata.resourceVersion);
}

function wholeNumber(text = ''): number | undefined {
  return /^\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined;
}
