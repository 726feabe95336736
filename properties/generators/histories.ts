/** Histories of writes, and a model of the tables that they leave. The model is a Map for each table, and nothing more. */
import * as fc from 'fast-check';
import type { Doc, Id } from '../reference/naive.js';
import { direction, factor, record, type Sample } from './worlds.js';

export const TABLES = ['vectors', 'docs', 'members', 'weights', 'queries'] as const;
const VERBS = ['insert', 'update', 'delete', 'replace'] as const;

type Table = (typeof TABLES)[number];

/** For each table, its rows by key. A row holds the other columns. */
export type Tables = Record<Table, Map<Id, object>>;

/** One SQL statement on one row. `row` is what an insert, update or replace leaves there. */
export interface Write {
  table: Table;
  verb: (typeof VERBS)[number];
  key: Id;
  row: object;
}

const ROWS = {
  vectors: fc.record({ e: direction, f: fc.option(direction) }),
  docs: record,
  members: fc.constant({ list: 'm' }),
  // A weight above all others also changes what `normalize` divides by.
  weights: fc.record({ value: fc.option(fc.oneof(factor, fc.integer({ min: 4, max: 99 }))) }),
  queries: fc.record({ vector: direction }),
};

export const KINDS_OF_WRITE = TABLES.flatMap((table) => VERBS.map((verb) => ({ table, verb })));

/**
 * A history is a list of episodes, each of which is a few steps in one of the given manners. It has nearly every kind
 * of write once, in any order. Queries follow most steps but not all, so a cache must also notice several writes at once.
 */
export function histories(manners: readonly object[]) {
  const step = (kind) =>
    fc.record({
      // A write that has yet to pick its row, since the rows that exist depend on the writes before it.
      intent: fc.record({ pick: fc.nat(999), row: ROWS[kind.table] }).map((rest) => ({ ...kind, ...rest })),
      isQueried: fc.constantFrom(true, true, true, true, false),
      // Shrinking drops a step by setting this.
      isDropped: fc.nat(30).map((n) => n === 0),
      place: fc.nat(999),
      opens: fc.option(fc.constantFrom(...manners), { freq: 2 }),
    });
  return fc.noBias(fc.tuple(...KINDS_OF_WRITE.map(step))).map((steps) => {
    const episodes = [];
    for (const { intent, isQueried, opens } of steps
      .filter((each) => !each.isDropped)
      .sort((x, y) => x.place - y.place)) {
      if (opens || episodes.length === 0) episodes.push({ manner: opens ?? manners[0], steps: [] });
      episodes.at(-1).steps.push({ intent, isQueried });
    }
    return episodes;
  });
}

/** The writes that carry out an intent. A declared query that is deleted comes back, or no later program could run. */
export function writesFor({ table, verb, pick, row }, tables: Tables, ids: readonly Id[]): Write[] {
  const keys = table === 'queries' ? ['q1', 'q2'] : ids;
  const fitting = keys.filter((key) => tables[table].has(key) !== (verb === 'insert'));
  const key = fitting.length > 0 ? fitting[pick % fitting.length] : keys[pick % keys.length];
  const isStored = tables[table].has(key);
  const again = (verb === 'insert' && isStored) || (verb === 'delete' && table === 'queries');
  const verbs = again ? ['delete', 'insert'] : [isStored ? verb : 'insert'];
  // A mask's row has only its list to change.
  const leaves = table === 'members' && !again && tables.members.get(key)?.list === 'm';
  return verbs.map((each) => ({ table, verb: each, key, row: leaves ? { list: 'another' } : row }));
}

export function afterWrite(tables: Tables, { table, verb, key, row }: Write): Tables {
  const rows = new Map(tables[table]);
  if (verb === 'delete') rows.delete(key);
  else rows.set(key, row);
  return { ...tables, [table]: rows };
}

export function tablesOf({ docs, queries: { q1, q2 } }: Sample): Tables {
  const rowsOf = (row: (doc: Doc) => object | null | false) =>
    new Map(docs.flatMap((doc) => (row(doc) ? [[doc.id, row(doc)]] : [])));
  return {
    vectors: rowsOf(({ E, F }) => E && { e: E, f: F }),
    docs: rowsOf((doc) => doc.record),
    members: rowsOf(({ m }) => m && { list: 'm' }),
    weights: rowsOf(({ w }) => w !== null && { value: w }),
    queries: new Map(Object.entries({ q1: { vector: q1 }, q2: { vector: q2 } })),
  };
}

/** The sample that the tables now hold. */
export function sampleOf(tables: Tables, ids: readonly Id[], original: Sample): Sample {
  const docs = ids.map((id) => ({
    id,
    E: tables.vectors.get(id)?.e ?? null,
    F: tables.vectors.get(id)?.f ?? null,
    record: tables.docs.get(id) ?? null,
    m: tables.members.get(id)?.list === 'm',
    w: tables.weights.get(id)?.value ?? null,
  }));
  const declared = Object.fromEntries([...tables.queries].map(([name, { vector }]) => [name, vector]));
  return { ...original, docs, queries: { ...declared, p: original.queries.p }, storage: 'plain' };
}
