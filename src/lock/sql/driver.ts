import type { Database } from './database.ts';
import type { Connection } from './pool.ts';
import type { TableName } from './schema.ts';
import type { Server } from './settings/target.ts';

/** A failure that trying again will not mend. The message follows "cannot use DATABASE: ". */
export class Unusable extends Error {}

export interface Role {
  readonly readOnly: boolean;
  /** Whether it follows another server. Only PostgreSQL tells. */
  readonly standby: boolean;
}

export interface TableShape {
  readonly columns: readonly string[];
  /** Whether `path` alone is a primary or unique key. */
  readonly pathIsKey: boolean;
}

/** What an error means for the caller. */
export type Failure =
  /** The statement waited too long for a lock or met another transaction, and had no effect. */
  | 'blocked'
  | 'login-refused'
  /** The server may take the login if it comes with TLS, or without. */
  | 'wrong-transport'
  | 'server-lacks-tls'
  | 'no-right'
  | 'read-only'
  /** The text has a character that a column's character set lacks. */
  | 'character-set'
  /** Any other fault of the settings, as opposed to the moment. */
  | 'settings';

/** What differs between the database servers. */
export interface Driver<C extends Connection = Connection>
  extends Pick<Database, 'now' | 'onConflict' | 'batches' | 'comparablePath'> {
  /** `onBroken` is called if it fails while idle. */
  connection(server: Server, tls: boolean, onBroken: () => void): C;
  role(connection: C): Promise<Role>;
  /** Those of jann's tables that exist. */
  inspect(connection: C): Promise<Map<TableName, TableShape>>;
  /** Creates all of these tables or, if a right is lacking, none. */
  create(connection: C, tables: readonly TableName[]): Promise<void>;
  classify(error: NodeJS.ErrnoException): Failure | undefined;
}
