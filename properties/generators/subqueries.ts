/** Kysely subqueries over the tables of a sample, each with its meaning for the naive interpreter. */
import { DummyDriver, Kysely, SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import { mask, weight } from '../../src/index.js';
import type { Doc } from '../reference/naive.js';

// A subquery is only built here. The corpus that runs it compiles it for its own engine.
const db = new Kysely({
  dialect: {
    createAdapter: () => new SqliteAdapter(),
    createDriver: () => new DummyDriver(),
    createIntrospector: (kysely) => new SqliteIntrospector(kysely),
    createQueryCompiler: () => new SqliteQueryCompiler(),
  },
});

const meanings = new Map<object, (doc: Doc) => boolean | number>();

function meaning(expression, ofRow: (doc: Doc) => boolean | number) {
  meanings.set(expression.ast.select, ofRow);
  return expression;
}

export const subquery = (select: object, doc: Doc) => meanings.get(select)(doc);

// The subqueries of one table differ only in a bound value, so a cache that ignored values would confuse them.
export const MASK_SUBQUERIES = [
  meaning(mask(db.selectFrom('members').select('id')), ({ m }) => m),
  ...[2019, 2021].map((year) =>
    meaning(mask(db.selectFrom('docs').select('id').where('year', '>=', year)), ({ record }) => record?.year >= year),
  ),
];

export const WEIGHT_SUBQUERIES = [
  meaning(
    weight(db.selectFrom('weights').select(['id', 'value as weight']).where('list', '=', 'w')),
    ({ w }) => w ?? 0,
  ),
  ...[2, 5].map((place) =>
    meaning(
      weight(db.selectFrom('docs').select(['id', 'rating as weight']).where('place', '>=', place)),
      ({ record }) => (record?.place >= place ? (record.rating ?? 0) : 0),
    ),
  ),
];
