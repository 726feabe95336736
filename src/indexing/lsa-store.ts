/** Stores a model of latent semantic analysis in the database. docs/data.md describes the format. */
import { randomUUID } from 'node:crypto';
import { requireVector } from '../../compiler/values/stored-vector.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { MODEL_TABLE, type TermVectors, UNKNOWN } from '../embed/lsa/model.js';
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';
import { hasIndex } from './meta.js';

export interface Fit {
  /** Differs between any two fits, so that a run can tell that another has replaced its model. */
  readonly id: string;
  /** The number of texts that there were, of which the model may have seen only a sample. */
  readonly texts: number;
}

export const bytesOf = (vector: Float32Array): Buffer =>
  Buffer.from(vector.buffer, vector.byteOffset, vector.byteLength);

export function readFit(database: SqliteDriver): Fit | undefined {
  if (!hasIndex(database)) return undefined;
  const stored = firstValue(database.prepare("select value from algebra_meta where key = 'lsa'"));
  return stored === undefined ? undefined : JSON.parse(String(stored));
}

interface Writable {
  exec(sql: string): unknown;
  prepare(sql: string): { run(values: unknown[]): unknown };
}

/** Replaces the table of terms. It must be called in a transaction. */
export function writeTerms(database: Writable, model: TermVectors): void {
  database.exec(`create table if not exists ${MODEL_TABLE}(term text not null primary key, vector blob not null);
    delete from ${MODEL_TABLE}`);
  const insert = database.prepare(`insert into ${MODEL_TABLE} values (?, ?)`);
  for (const [term, vector] of model) insert.run([term, bytesOf(vector)]);
}

/** Replaces the model. It must be called in the transaction that writes the first or the new vectors. */
export function writeModel(database: SqliteDriver, model: TermVectors, texts: number): Fit {
  const fit = { id: randomUUID(), texts };
  writeTerms(database, model);
  database.prepare("insert or replace into algebra_meta values ('lsa', ?)").run([JSON.stringify(fit)]);
  return fit;
}

/** The part of the stored model that is needed to embed texts with these terms. */
export function readTerms(database: SqliteDriver, terms: Iterable<string>, dimensions: number): TermVectors {
  const hasTable = database.prepare('select 1 from sqlite_schema where name = ?').get([MODEL_TABLE]) !== undefined;
  const select = hasTable ? database.prepare(`select vector from ${MODEL_TABLE} where term = ?`) : undefined;
  const model = new Map<string, Float32Array>();
  for (const term of [UNKNOWN, ...terms]) {
    const stored = select && firstValue(select, [term]);
    if (stored !== undefined) model.set(term, requireVector(stored, dimensions, MODEL_TABLE, term));
  }
  if (model.has(UNKNOWN)) return model;
  const hint = 'Run algebra index DB --refit with no input, or call index.refit().';
  throw new AlgebraError('bad_data', `${database.name} has lost its lsa model, in the table ${MODEL_TABLE}.`, { hint });
}
