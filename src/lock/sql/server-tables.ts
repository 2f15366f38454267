import { toError } from '../../util/errors.ts';
import { type Driver, Unusable } from './driver.ts';
import { columnsOf, TABLE_NAMES, type TableName } from './schema.ts';
import { READ_ONLY, type Session } from './session.ts';

export const SEE_THE_DDL = "as in jann's docs/reference/databases.md";

/** The tables that exist. Throws if one of them is not what its name suggests. It changes nothing. */
export async function findTables(session: Session, driver: Driver): Promise<ReadonlySet<TableName>> {
  if (session.tables.size === TABLE_NAMES.length || session.goesWithoutTokens) return session.tables;
  const found = await driver.inspect(session.connection);
  for (const [table, { columns, pathIsKey }] of found) {
    const lacking = columnsOf(table).filter((column) => !columns.includes(column));
    const flaw = lacking.length > 0 ? `it has no column ${lacking.join(', ')}` : !pathIsKey && 'path is not its key';
    if (flaw)
      throw new Unusable(
        `its table "${table}" is not a table of ${table === 'locks' ? "locket's" : "jann's"}: ${flaw}; ` +
          'give jann a database of its own, or on PostgreSQL a schema, with ?options=-csearch_path%3DSCHEMA',
      );
  }
  session.tables = new Set(found.keys());
  return session.tables;
}

/** Checks that the server takes writes, and creates the tables that are missing. */
export async function prepareForWriting(session: Session, driver: Driver): Promise<void> {
  if (session.readOnly) throw new Unusable(`${READ_ONLY}; name the primary`);
  // Of two that create a table at once one may fail, and will find it there the second time.
  for (let attempt = 1; ; attempt++) {
    const found = await findTables(session, driver);
    const missing = TABLE_NAMES.filter((table) => !found.has(table));
    if (missing.length === 0 || session.goesWithoutTokens) return;
    try {
      await driver.create(session.connection, missing);
      session.tables = new Set(TABLE_NAMES);
      return;
    } catch (thrown) {
      const error = toError(thrown);
      const isRefused = driver.classify(error) === 'no-right';
      // Tables that were made for 0.1.0 go on working for a user who may not add to them.
      session.goesWithoutTokens = isRefused && missing.every((table) => table === 'jann_lock_tokens');
      if (session.goesWithoutTokens) return;
      if (isRefused)
        throw new Unusable(
          `this user may not create ${missing.join(', ')} (${error.message}); ` +
            `have an administrator create the tables and grant their use, ${SEE_THE_DDL}`,
        );
      if (attempt === 2) throw error;
    }
  }
}
