import type { Endpoint } from '../../../util/address.ts';
import type { Tls } from './tls.ts';

/** One place where the database may be found. `host` is the name that its certificate must have. */
export interface Server extends Endpoint {
  /** The address to connect to, in place of looking up the host. */
  readonly address?: string | undefined;
  /** The path of a Unix socket, to use in place of the host. */
  readonly socket?: string | undefined;
}

export const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;

/** How to reach PostgreSQL or MySQL. */
export interface Target {
  /** The servers of one database, such as a primary and its standbys. */
  readonly servers: readonly Server[];
  /** Another way in to the same machine, for when the only server refuses the login. */
  readonly afterRefusal?: Server | undefined;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  readonly tls: Tls | undefined;
  /** Which of the servers will do. */
  readonly sessionKind: (typeof SESSION_KINDS)[number];
  readonly connectTimeoutMs: number | undefined;
  readonly description: string;
}
