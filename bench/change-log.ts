/** What the change log adds to a bulk insert, beside what SQLite charges for having any trigger at all. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { toSchema } from '../src/contract/read.js';
import { driverFor } from '../src/engines/sqlite/bindings/recognise.js';
import { track } from '../src/indexing/track.js';
import { contract, DIMENSIONS, products } from './apps/products.js';
import type { Report } from './report.js';

const ROUNDS = 15;

/** A table, and the values of the rows to insert. Its vectors are in the column `vector`. */
interface Load {
  readonly name: string;
  readonly definition: string;
  readonly rows: readonly unknown[][];
}

/** The products of the suite `apps` without their keyword index, whose own cost would hide the log's. */
function productsLoad(rows: number): Load {
  const database = new Database(products(rows).database, { readonly: true });
  const definition = database
    .prepare<[], string>("select sql from sqlite_schema where name = 'products'")
    .pluck()
    .get()!;
  const values = database.prepare<[], unknown[]>('select * from products').raw().all();
  database.close();
  return { name: 'products', definition, rows: values };
}

/** With a key that is not the rowid, a second trigger must look for the row that REPLACE would delete. */
function titlesLoad(rows: number): Load {
  const vector = Buffer.alloc(4 * DIMENSIONS, 1);
  return {
    name: 'titles with text keys',
    definition: 'create table products(id text primary key, title text, vector blob)',
    rows: Array.from({ length: rows }, (_, i) => [
      `product-${String(i).padStart(8, '0')}`,
      'The title of a product',
      vector,
    ]),
  };
}

const SCHEMA = toSchema({ E: contract.E });

type SetUp = (database: Database.Database) => unknown;

const SET_UPS: Readonly<Record<'bare' | 'logged' | 'idle', SetUp>> = {
  bare: () => undefined,
  logged: (database) => track(driverFor(database)!, SCHEMA),
  idle: (database) => database.exec('create trigger idle after insert on products when 0 begin select 1; end'),
};

/** The processor time of inserting the rows one by one, in one transaction. Waiting for the disk would hide the log's cost. */
function timeInserts({ definition, rows }: Load, setUp: SetUp): number {
  const folder = mkdtempSync(join(tmpdir(), 'algebra-bench-'));
  const database = new Database(join(folder, 'inserts.db'));
  try {
    database.exec(definition);
    setUp(database);
    const insert = database.prepare(`insert into products values (${rows[0]!.map(() => '?')})`);
    const start = process.cpuUsage();
    database.transaction(() => {
      for (const row of rows) insert.run(row);
    })();
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  } finally {
    database.close();
    rmSync(folder, { recursive: true });
  }
}

export async function changeLog(report: Report, rows: number): Promise<void> {
  for (const load of [productsLoad(rows), titlesLoad(rows)]) {
    const rounds = Array.from({ length: ROUNDS }, () =>
      Object.values(SET_UPS).map((setUp) => timeInserts(load, setUp)),
    );
    const [bare, logged, idle] = [0, 1, 2].map((i) => Math.min(...rounds.map((times) => times[i]!)));
    const work = `insert ${rows.toLocaleString('en')} ${load.name}, with the change log`;
    report.multiple(work, logged!, 'no trigger', bare!);
    report.multiple(work, logged!, 'one trigger that does nothing', idle!);
  }
}
