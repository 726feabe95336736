/** The part of a connection of better-sqlite3, node:sqlite, bun:sqlite or libsql that tells it from other things. */
export interface SqliteConnection {
  prepare(sql: string): unknown;
  exec(sql: string): unknown;
  loadExtension(path: string): unknown;
}

/** The part of a `Kysely` or a `Transaction` that tells it from other things. */
export interface KyselyConnection {
  readonly isTransaction: boolean;
  withoutPlugins(): unknown;
}

/**
 * The path of a SQLite file, a `postgres://` or `clickhouse://` URL, the app's SQLite connection, or its Kysely on
 * SQLite or PostgreSQL.
 *
 * @example await open(process.env.DATABASE_URL ?? 'notes.db', contract);
 */
export type DatabaseSource = string | URL | SqliteConnection | KyselyConnection;
