/** The definitions of each table's columns. docs/reference/databases.md repeats them. */
const TABLES = {
  /** The same as locket's table. */
  locks: [
    'path VARCHAR(255) PRIMARY KEY',
    'owner VARCHAR(255)',
    'value VARCHAR(4096)',
    "type VARCHAR(255) DEFAULT ''",
    'modified_index BIGINT DEFAULT 0',
    "modified_id VARCHAR(255) DEFAULT ''",
    'ttl BIGINT DEFAULT 0',
  ],
  /** When each row of `locks` was last written. */
  jann_lock_stamps: [
    'path VARCHAR(255) PRIMARY KEY',
    'version VARCHAR(300) NOT NULL',
    'wall_ms BIGINT NOT NULL',
    'clock_id VARCHAR(255) NOT NULL',
    'clock_ms BIGINT NOT NULL',
  ],
  /** Each key's latest win. A store of 0.1.0 lacks it, and is migrated by creating it. */
  jann_lock_tokens: [
    'path VARCHAR(255) PRIMARY KEY',
    'token BIGINT NOT NULL',
    'claim_id VARCHAR(255) NOT NULL',
    'kind VARCHAR(16) NOT NULL',
    'lease BIGINT NOT NULL',
  ],
} as const;

export type TableName = keyof typeof TABLES;
export const TABLE_NAMES = Object.keys(TABLES) as readonly TableName[];

/** The statements that create `tables`. `options` is appended to each. */
export function createTables(options = '', tables: readonly TableName[] = TABLE_NAMES): string[] {
  return tables.map((table) => `CREATE TABLE IF NOT EXISTS ${table} ( ${TABLES[table].join(', ')} ) ${options}`);
}

export function columnsOf(table: TableName): string[] {
  return TABLES[table].map(nameIn);
}

/** What to put in a FROM clause for a table that may not exist: itself, or an empty one with its columns. */
export function tableOrEmpty(table: TableName, existing: ReadonlySet<TableName>): string {
  if (existing.has(table)) return table;
  const columns = TABLES[table].map((column) => `${column.includes('BIGINT') ? 0 : "''"} AS ${nameIn(column)}`);
  return `(SELECT ${columns.join(', ')} FROM locks WHERE 1 = 0)`;
}

function nameIn(definition: string): string {
  return definition.slice(0, definition.indexOf(' '));
}
