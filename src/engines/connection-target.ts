/** Classifies the first argument of `open` as a file, a server's URL or one of the app's connections. */
import { fileURLToPath } from 'node:url';
import type { Kysely } from 'kysely';
import type { AnyTables } from '../../compiler/sql/fragments.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { sidecarOf } from '../contract/file.js';
import { type Address, isUrl, readAddress } from './address.js';
import type { DatabaseSource } from './database-source.js';
import { driverBeneath } from './sqlite/app-kysely.js';
import { driverFor } from './sqlite/bindings/recognise.js';
import type { SqliteDriver } from './sqlite/driver.js';

export type ConnectionTarget =
  | { readonly kind: 'file'; readonly path: string }
  | { readonly kind: 'url'; readonly address: Address }
  | { readonly kind: 'sqlite'; readonly driver: SqliteDriver; readonly db?: Kysely<AnyTables> }
  | { readonly kind: 'kysely'; readonly db: Kysely<AnyTables> };

export function targetOf(source: DatabaseSource): ConnectionTarget {
  if (typeof source === 'string' || source instanceof URL) {
    const text = String(source);
    if (isUrl(text)) return { kind: 'url', address: readAddress(text) };
    return { kind: 'file', path: text.startsWith('file://') ? fileURLToPath(text) : text };
  }
  const driver = driverFor(source);
  if (driver) return { kind: 'sqlite', driver };
  if (typeof Reflect.get(Object(source), 'withoutPlugins') === 'function')
    return { kind: 'kysely', db: source as Kysely<AnyTables> };
  throw new AlgebraError('bad_option', 'This is not a path, a URL, a SQLite connection or a Kysely.', {
    hint: 'A SQLite connection must be from better-sqlite3, node:sqlite, bun:sqlite or libsql. For a file that another package has open, pass its path.',
  });
}

/** Like `targetOf`, but a Kysely on SQLite becomes the connection beneath it, so that any other Kysely is on PostgreSQL. */
export async function resolveTarget(source: DatabaseSource): Promise<ConnectionTarget> {
  const target = targetOf(source);
  if (target.kind !== 'kysely') return target;
  const { db } = target;
  const { sql } = db.selectNoFrom(({ val }) => val(1).as('a')).compile();
  // Of the dialects that come with Kysely, only PostgreSQL's numbers its parameters with $.
  return sql.includes('$1') ? target : { kind: 'sqlite', driver: await driverBeneath(db), db };
}

/** Where a database's contract is kept by default. For a server that is the current folder. */
export function contractPathOf(target: ConnectionTarget): string {
  if (target.kind === 'file') return sidecarOf(target.path);
  if (target.kind === 'url') return sidecarOf(target.address.database.replace(/[/\\]/g, '_') || target.address.engine);
  if (target.kind === 'sqlite' && !target.driver.isTemporary) return sidecarOf(target.driver.name);
  throw new AlgebraError('bad_contract', 'This connection has no contract file beside it.', {
    hint: 'Pass a contract.',
  });
}
