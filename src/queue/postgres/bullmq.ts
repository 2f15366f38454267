import type * as Api from 'bullmq';
import { Unusable } from '../../lock/sql/driver.ts';
import { type Lane, laneName } from '../format.ts';
import type { Connections } from './connections.ts';
import { SCHEMA } from './execute.ts';

type BullMq = typeof Api;
export type Backend = Api.PostgresQueueBackend;

/** BullMQ's locks expire by the hosts' clocks, so they are made never to. A host's session is the lease instead. */
const LOCK_MS = 1e13;
const MIGRATION_MS = 30_000;

/** Only its PostgreSQL backend, which loads in a third of the time that the whole package takes. */
export async function loadBullMq(): Promise<BullMq> {
  // @ts-expect-error The package has types only at its root, which exports the same names.
  const loaded: BullMq & { default?: BullMq } = await import('bullmq/dist/cjs/postgres/index.js');
  // In the library's bundle, a CommonJS package has only a default export.
  return loaded.default ?? loaded;
}

/** Makes or migrates BullMQ's schema. Resolves with a function that gives the backend of a lane. */
export async function connectBullMq(connections: Connections): Promise<(lane: Lane) => Backend> {
  const bullMq = await loadBullMq();
  await migrate(bullMq, connections);
  const unused = (): Promise<never> => Promise.reject(new Error('BullMQ gets no connection of its own'));
  const pool = { query: connections.query.bind(connections), connect: unused, end: unused, on() {} };
  const connection = new bullMq.PostgresConnection(pool as unknown as Api.PgPool);
  // Its own check would look in the default schema, and would remember a failure for ever.
  connection.waitUntilReady = async () => {};
  const options = { connection: pool as unknown as Api.PgPool, lockDuration: LOCK_MS };
  return (lane) => new bullMq.PostgresQueueBackend(connection, laneName(lane), options, false);
}

/** A schema that is up to date is only read, so that most users need no right to change it. */
async function migrate(bullMq: BullMq, connections: Connections): Promise<void> {
  const refuse = (error: Error): never => {
    const isAboutVersions =
      error instanceof bullMq.SchemaVersionMismatchError || error instanceof bullMq.UnsupportedPostgresVersionError;
    throw isAboutVersions ? new Unusable(error.message) : error;
  };
  const version = await connections.use(({ client }) =>
    bullMq
      .assertSchemaCompatibility(client as Api.PgQueryable, SCHEMA)
      .catch((error: Error) => (error instanceof bullMq.SchemaMigrationRequiredError ? 0 : refuse(error))),
  );
  if (version >= bullMq.LATEST_SCHEMA_VERSION) return;
  // It waits for others that are migrating. A client that freezes halfway must not keep them all out.
  const begin = `BEGIN; SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = ${MIGRATION_MS};
    SET LOCAL idle_in_transaction_session_timeout = 10000`;
  await connections.use(({ client }) => {
    const query = (sql: string, values?: unknown[]): unknown => client.query(sql === 'BEGIN' ? begin : sql, values);
    return bullMq.runMigrations({ query } as Api.PgQueryable, SCHEMA).catch(refuse);
  }, MIGRATION_MS);
}
