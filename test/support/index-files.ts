/** Indexes files in a scratch folder, in this process. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished } from 'vitest';
import { open, openIndex } from '../../src/index.js';
import { scratch } from './corpora.js';

export async function indexFiles(files: Record<string, string | Uint8Array> = {}) {
  const at = scratch();
  const write = (more: typeof files) => {
    for (const [name, content] of Object.entries(more)) {
      mkdirSync(dirname(at(name)), { recursive: true });
      writeFileSync(at(name), content);
    }
  };
  write(files);
  const db = new Database(at('n.db')).exec('pragma synchronous = off');
  onTestFinished(() => void db.close());
  const index = await openIndex(db);
  const own = (row) => Object.fromEntries(Object.entries(row).filter(([name]) => !name.startsWith('algebra_')));
  return {
    ...{ at, db, index, write },
    add: (names: string | string[], options = {}) =>
      index.add(
        [names].flat().map((name) => at(name)),
        options,
      ),
    rows: () => db.prepare('select * from algebra_records order by algebra_row').all().map(own),
    column: (name: string) => db.prepare(`select "${name}" from algebra_records order by algebra_row`).pluck().all(),
    types: () => index.contract.operands.R.types,
    async search(program: string, options = {}) {
      const corpus = await open(db, index.contract);
      const { rows } = await corpus.run(program, options).finally(() => corpus.close());
      return rows.map(({ id }) => id);
    },
  };
}

/** Indexes one file into a new database. */
export async function indexFile(name: string, content: string | Uint8Array, options = {}) {
  const files = await indexFiles({ [name]: content });
  const report = await files.add(name, options);
  return { ...files, report, notes: report.notes.join('\n') };
}

export const jsonLines = (...records: unknown[]) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** Checks that records, vectors and keywords agree, and returns how many there are. */
export function consistentCount(path: string) {
  const db = new Database(path);
  const value = (sql: string) => db.prepare(sql).pluck().get();
  expect(value('pragma integrity_check')).toBe('ok');
  db.exec("insert into algebra_fts(algebra_fts, rank) values ('integrity-check', 1)");
  expect(
    value(
      'select count(*) from algebra_records r full join algebra_vectors v using (id) where r.text is null or v.vector is null',
    ),
  ).toBe(0);
  const count = value('select count(*) from algebra_records');
  db.close();
  return count;
}
