import { setMaxListeners } from 'node:events';
import type { Schema } from '../../compiler/catalog/schema.js';
import { ready } from '../../compiler/source/task.js';
import type { IndexOptions } from '../../compiler/vector/vector-index.js';
import { copyData } from '../../dsl/builder/copy.js';
import { type Operands, operands } from '../../dsl/builder/operands.js';
import type { Contract, LooseContract } from '../../dsl/contract/declarations.js';
import { hasDoubtfulRoles, withDottedColumns } from '../contract/dotted-roles.js';
import { readContractFile } from '../contract/file.js';
import { toSchema } from '../contract/read.js';
import { refuse } from '../contract/refuse.js';
import { copyEmbedOptions } from '../embed/app-models.js';
import type { EmbedSource } from '../embed/embedder.js';
import { embedderFor } from '../embed/models.js';
import type { Address } from '../engines/address.js';
import { type ConnectionTarget, contractPathOf, resolveTarget } from '../engines/connection-target.js';
import type { DatabaseSource } from '../engines/database-source.js';
import type { Engine } from '../engines/engine.js';
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { translate } from '../engines/sqlite/errors.js';
import { openReadOnly, requireFile } from '../engines/sqlite/files.js';
import { prepareConnection } from '../engines/sqlite/setup.js';
import { kernelOnNode } from '../platform/kernel-options.js';
import { connectionOn } from './connection.js';
import { Corpus } from './corpus.js';
import { checkOpenOptions, type OpenOptions } from './options.js';
import { Session } from './session.js';
import { SQL_METHODS } from './sql/methods.js';
import { statementsOf } from './sql/statements.js';

/**
 * Opens a database through a contract: a literal, the path of a JSON file, or by default the file `DB.algebra.json`.
 * A path is opened read-only. Nothing is ever written.
 *
 * @example
 * const corpus = await open('notes.db', contract);
 * const { E, q1 } = corpus.operands;
 */
export async function open<const C extends Contract | LooseContract = LooseContract>(
  source: DatabaseSource,
  contract?: C | string,
  options: OpenOptions<EmbedSource> = {},
): Promise<Corpus<C>> {
  const own = copyEmbedOptions(options);
  checkOpenOptions(own);
  const kernel = kernelOnNode(own.kernel);
  const given = copyData(contract);
  const target = await resolveTarget(source);
  if (target.kind === 'file') requireFile(target.path);
  const path = typeof contract === 'string' ? contract : contract === undefined ? contractPathOf(target) : undefined;
  const declared = (path === undefined ? given : readContractFile(path)) as C;
  const read = toSchema(declared, path);
  const engine = await engineFor(target, read, kernel, own.extensionPath);
  const schema = hasDoubtfulRoles(read, declared)
    ? await engine
        .transact((source) => ready(withDottedColumns(read, declared, source)))
        .catch((error) => engine.close().then(() => Promise.reject(error)))
    : read;
  return corpusOn(engine, schema, declared, own);
}

/** @internal */
export function corpusOn<C extends Contract | LooseContract>(
  engine: Engine,
  schema: Schema,
  contract: C,
  options: OpenOptions<EmbedSource>,
): Corpus<C> {
  const connection = connectionOn(engine, schema, contract, options, embedderFor(schema.embedder, options));
  // Every run in progress listens to this signal, so it may have any number of listeners.
  setMaxListeners(0, connection.closing.signal);
  const sql = {
    engine: engine.name,
    // A plugin may choose the schema anew for each request.
    get db() {
      return engine.db;
    },
    statementsOf,
  };
  return new Corpus<C>(new Session({ ...connection, sql }), operands(contract) as Operands<C>, SQL_METHODS);
}

/** A server's engine is imported on first use, so that an app on SQLite does not load it. */
async function serverEngine(address: Address, schema: Schema): Promise<Engine> {
  if (address.engine === 'postgres') {
    const { connectPostgres } = await import('../engines/postgres/pool.js');
    const { PostgresEngine } = await import('../engines/postgres/engine.js');
    return new PostgresEngine(await connectPostgres(address), schema, address);
  }
  const { connectClickhouse } = await import('../engines/clickhouse/driver.js');
  const { ClickhouseEngine } = await import('../engines/clickhouse/engine.js');
  return new ClickhouseEngine(await connectClickhouse(address), schema, address);
}

/** @internal */
export async function engineFor(
  target: ConnectionTarget,
  schema: Schema,
  kernel: IndexOptions,
  extensionPath?: string,
): Promise<Engine> {
  const unusedField = target.kind === 'kysely' || target.kind === 'url' ? 'ftsKey' : 'language';
  if (schema.indexed?.[unusedField] !== undefined)
    refuse(schema.indexed.name, `has the field "${unusedField}", which has no effect on this database`, 'Remove it.');
  if (target.kind === 'kysely') {
    const { PostgresEngine } = await import('../engines/postgres/engine.js');
    return new PostgresEngine(target.db, schema);
  }
  if (target.kind === 'url') {
    const engine = await serverEngine(target.address, schema);
    // Connect now, so that a wrong address or password fails in `open` and not at the first search.
    await engine.transact(() => ready(undefined)).catch((error) => engine.close().then(() => Promise.reject(error)));
    return engine;
  }
  const owned = target.kind === 'file';
  const driver = owned ? await openReadOnly(target.path) : target.driver;
  try {
    const extras = await prepareConnection(driver, extensionPath);
    return new SqliteEngine(driver, owned, extras, schema, kernel, owned ? undefined : target.db);
  } catch (error) {
    if (owned) driver.close();
    throw translate(error, driver);
  }
}
