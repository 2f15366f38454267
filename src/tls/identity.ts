import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { authoritiesExpiry, chainExpiry, type Expiry, expiryWarning } from './expiry.ts';
import { type KeyPair, pairPem, readAuthorities, readUsablePair } from './load.ts';
import { CertificateError, type Certificates } from './pem.ts';
import { Reloaded } from './reloaded.ts';
import { trustedPem } from './trust.ts';
import { dateProblem, formatDate, type Role } from './verify.ts';

export interface CertFiles {
  /** The authorities that the other side must be signed by. */
  readonly ca?: string | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  /** The name that the server's certificate must have, if not the one it is reached by. */
  readonly serverName?: string | undefined;
}

/** A directory as `jann certs init` makes it, or the files one by one. */
export type Certs = string | CertFiles;

export interface Pem {
  readonly ca?: string | undefined;
  readonly cert?: string;
  readonly key?: string;
}

/** Told of an expiry that is near, and of renewed files that cannot be used. */
export type Warn = (message: string) => void;

type Expiries = Readonly<Partial<Record<'cert' | 'ca', Expiry | undefined>>>;

/** How often `review` looks at the files, at most. */
const REVIEW_EVERY_MS = 1000;

/**
 * The paths of the files for `role`. With `pair` optional, as for a database client, a directory may have only ca.crt.
 */
export function certFiles(certs: Certs, role: Role, pair: 'required' | 'optional' = 'required'): CertFiles {
  if (typeof certs !== 'string') return certs;
  const [ca, cert, key] = ['ca.crt', `${role}.crt`, `${role}.key`].map((name) => join(certs, name));
  return pair === 'optional' && !existsSync(cert as string) ? { ca } : { ca, cert, key };
}

/** Reads and checks the files. Throws a `CertificateError` for any problem that can be found without connecting. */
export function loadIdentity(files: CertFiles, role: Role): Identity {
  return new Identity(files, role);
}

/**
 * One side's TLS material, which follows its files as they are renewed. It has no timer: it looks at them,
 * and gives its warnings, when it is used.
 */
export class Identity {
  readonly files: CertFiles;
  #warn: Warn | undefined;
  readonly #authorities: Reloaded<Certificates> | undefined;
  readonly #pair: Reloaded<KeyPair> | undefined;
  #pem: Pem = {};
  #expiries: Expiries = {};
  /** Which authorities were within their dates when `#pem` was made. */
  #inDate: string | undefined;
  #warnings: ReadonlySet<string> = new Set();
  #refreshedAt = -Infinity;

  constructor(files: CertFiles, role: Role) {
    const { ca, cert, key } = files;
    this.files = files;
    if (ca !== undefined) this.#authorities = new Reloaded([ca], () => readAuthorities(ca));
    if (cert !== undefined && key !== undefined)
      this.#pair = new Reloaded([cert, key], () => readUsablePair(cert, key, role));
    else if (cert !== undefined || key !== undefined)
      throw new CertificateError('a certificate and its key go together');
    this.#assemble();
  }

  warnTo(warn: Warn): this {
    this.#warn = warn;
    return this;
  }

  /** What a new connection should use. Read it for each one. It is the same object until something changes. */
  get pem(): Pem {
    this.#refresh();
    return this.#pem;
  }

  /** Of the files that are in use. */
  get expiries(): Expiries {
    return this.#expiries;
  }

  get expired(): boolean {
    return Object.values(this.#expiries).some((expiry) => expiry && expiry.at < Date.now());
  }

  /** Gives the warnings that are due. It is cheap enough for every request on a connection that stays open. */
  review(): void {
    if (performance.now() - this.#refreshedAt >= REVIEW_EVERY_MS) this.#refresh();
  }

  #refresh(): void {
    this.#refreshedAt = performance.now();
    const newAuthorities = this.#authorities?.refresh();
    const newPair = this.#pair?.refresh((pair) => {
      const { at, what } = this.#expiryOf(pair);
      return at < Date.now() ? `${what} expired on ${formatDate(at)}` : undefined;
    });
    if (newAuthorities || newPair || this.#authoritiesInDate() !== this.#inDate) this.#assemble();
    this.#giveNewWarnings();
  }

  #assemble(): void {
    const [authorities, pair] = [this.#authorities?.value, this.#pair?.value];
    this.#inDate = this.#authoritiesInDate();
    this.#pem = { ca: authorities && trustedPem(authorities), ...(pair && pairPem(pair)) };
    this.#expiries = {
      cert: pair && this.#expiryOf(pair),
      ca: authorities && authoritiesExpiry(this.files.ca ?? '', authorities),
    };
  }

  #expiryOf({ chain }: KeyPair): Expiry {
    return chainExpiry(this.files.cert ?? '', chain, this.#authorities?.value ?? []);
  }

  #authoritiesInDate(): string | undefined {
    return this.#authorities?.value.map((authority) => !dateProblem(authority)).join();
  }

  #giveNewWarnings(): void {
    const given = this.#warnings;
    const due = [
      ...[this.#authorities, this.#pair].map(
        (part) => part?.problem && `${part.problem}; keeping what was read before`,
      ),
      ...Object.values(this.#expiries).map((expiry) => expiry && expiryWarning(expiry)),
    ];
    this.#warnings = new Set(due.filter((warning) => warning !== undefined));
    for (const warning of this.#warnings) if (!given.has(warning)) this.#warn?.(warning);
  }
}
