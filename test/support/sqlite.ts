/** A corpus on SQLite tables that a test writes out itself. */
import Database from 'better-sqlite3';
import { load } from 'sqlite-vec';
import { onTestFinished } from 'vitest';
import { open } from '../../src/index.js';

export const records = (relation: string, columns: string[], more = {}) => ({
  kind: 'relation',
  relation,
  key: 'id',
  columns,
  ...more,
});

export const matrix = (relation: string, more = {}) => ({ kind: 'matrix', relation, key: 'id', columns: 'v', ...more });

/** Three documents of two tenants, and the contract for them. */
export const DOCS = `create table docs(id integer primary key, tenant text, n integer, v);
  insert into docs values (1, 'a', 1, '[1, 0]'), (2, 'a', 2, '[1, 1]'), (3, 'b', 2, '[0, 1]');`;
export const PLAIN = { R: records('docs', ['tenant', 'n']), E: matrix('docs') };

/** @param setUp The statements that make the tables, or a function that does it. */
export async function sqliteCorpus(backend: string, setUp, contract, options = {}) {
  const database = new Database(':memory:');
  load(database);
  if (typeof setUp === 'string') database.exec(setUp);
  else setUp(database);
  const corpus = await open(database, contract, options);
  onTestFinished(() => corpus.close());
  const run = (program, more = {}) => corpus.run(program, { backend, ...more });
  const ids = async (program, scope?) =>
    (await (scope ? corpus.within(scope) : corpus).run(program, { backend })).rows.map(({ id }) => id);
  return { corpus, database, run, ids };
}
