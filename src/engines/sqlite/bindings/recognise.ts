/** Tells the bindings' connections apart by their methods, since the app may have its own copy of a package. */
import { AlgebraError } from '../../../../dsl/errors/errors.js';
import type { SqliteDriver } from '../driver.js';
import { type BetterSqlite3Database, BetterSqlite3Driver } from './better-sqlite3.js';
import { type BunDatabase, BunDriver } from './bun.js';
import { type LibsqlDatabase, LibsqlDriver } from './libsql.js';
import { type DatabaseSync, NodeDriver } from './node.js';

const drivers = new WeakMap<object, SqliteDriver>();

function newDriver(connection: object): SqliteDriver | undefined {
  const has = (method: string): boolean => typeof Reflect.get(connection, method) === 'function';
  if (!has('prepare') || !has('exec')) return undefined;
  if (has('createSession')) return new NodeDriver(connection as DatabaseSync);
  if (has('query') && has('loadExtension')) return new BunDriver(connection as BunDatabase);
  if (!has('pragma') || !has('loadExtension')) return undefined;
  if (!has('sync')) return new BetterSqlite3Driver(connection as BetterSqlite3Database);
  const database = connection as LibsqlDatabase;
  if (!database.open || !(database.prepare('select 1') instanceof Promise)) return new LibsqlDriver(database);
  throw new AlgebraError(
    'bad_option',
    'This connection is from libsql/promise, and a search needs synchronous calls.',
    {
      hint: "Import Database from 'libsql', or pass the path of the file.",
    },
  );
}

/**
 * The driver for an app's connection, or undefined if the value is not a SQLite connection. An open connection always
 * gets the same driver, so corpora that share it also share the SQL functions that were defined on it.
 */
export function driverFor(connection: unknown): SqliteDriver | undefined {
  if (typeof connection !== 'object' || connection === null) return undefined;
  const known = drivers.get(connection);
  const driver = known?.isOpen ? known : newDriver(connection);
  if (driver) drivers.set(connection, driver);
  return driver;
}
