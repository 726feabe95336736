/** The app's Kysely on SQLite. A search reads through the connection beneath it, and takes its turn among its queries. */
import { CompiledQuery, type DatabaseConnection, type Kysely } from 'kysely';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { namespaceOf } from '../kysely-plugins.js';
import { bunDatabase } from './bindings/bun.js';
import { driverFor } from './bindings/recognise.js';
import type { SqliteDriver } from './driver.js';

type Db = Kysely<AnyTables>;

interface Binding {
  readonly prototype: { prepare: (this: unknown, ...values: unknown[]) => unknown };
}

/** As a variable, the name is no import that a bundler must resolve. */
const LIBSQL: string = 'libsql';

/** Each gives the class of one binding's connections, or fails if the binding is not installed. */
const BINDINGS: readonly (() => Promise<unknown>)[] = [
  async () => bunDatabase() ?? (await import(/* webpackIgnore: true */ 'better-sqlite3')).default,
  async () => (await import(/* webpackIgnore: true */ LIBSQL)).default,
  async () => Reflect.get(Object(process.getBuiltinModule('node:sqlite')), 'DatabaseSync'),
];

let probes = 0;

/**
 * Kysely keeps its connection in a private field, and returns every result in a promise, while a search needs
 * synchronous calls. So this sends one statement through Kysely, and sees which connection prepares it. The binding's
 * `prepare` is replaced only for that one synchronous call, so no other code can see the replacement.
 */
async function connectionBeneath(connection: DatabaseConnection, { prototype }: Binding): Promise<unknown> {
  const probe = `select 1 /* algebraic-retrieval ${++probes} */`;
  const { prepare } = prototype;
  let found: unknown;
  let reply: Promise<unknown>;
  prototype.prepare = function (...values) {
    if (values[0] === probe) found = this;
    return prepare.apply(this, values);
  };
  try {
    reply = connection.executeQuery(CompiledQuery.raw(probe));
  } finally {
    prototype.prepare = prepare;
  }
  await reply;
  return found;
}

export async function driverBeneath(db: Db): Promise<SqliteDriver> {
  for (const load of BINDINGS) {
    const binding = (await load().catch(() => undefined)) as Binding | undefined;
    const found = binding && (await db.getExecutor().provideConnection((each) => connectionBeneath(each, binding)));
    const driver = driverFor(found);
    if (driver) return driver;
  }
  const message =
    'This Kysely is on neither PostgreSQL nor a connection of better-sqlite3, libsql, node:sqlite or bun:sqlite in this thread.';
  throw new AlgebraError('bad_option', message, {
    hint: 'If it is on SQLite, pass the connection that it wraps, or the path of the file.',
  });
}

/** Refuses plugins under which the app's own queries would read other rows than a search does. */
export function requireSameRows(db: Db, tables: readonly string[]): void {
  const schema = namespaceOf(db, tables, 'which a search cannot follow');
  if (schema === undefined) return;
  throw new AlgebraError('bad_option', 'On SQLite, a search cannot follow withSchema.', {
    hint: `Open db.withoutPlugins(), and name each table in the contract with its schema, as in ${schema}.docs.`,
  });
}

/**
 * Calls `start` when Kysely's connection is free, so that it does not read inside another caller's transaction. The
 * connection is held only until `start` returns its promise, so a reranker may itself query the database.
 */
export async function inTurn<T>(db: Db, start: () => Promise<T>): Promise<T> {
  const { started } = await db.getExecutor().provideConnection(async () => {
    const promise = start();
    // It may be rejected before Kysely hands it back.
    promise.catch(() => undefined);
    return { started: promise };
  });
  return started;
}
