/** Small corpora, rich in what goes wrong: ties, duplicates, near-ties, zero rows, NULLs and negative weights. */
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { load } from 'sqlite-vec';
import { open } from '../../src/index.js';
import { LABELS, PARENTS } from '../reference/fields.js';
import { DEFAULT_POOLS, type Doc, type World } from '../reference/naive.js';
import { subquery } from './subqueries.js';

export const NOW = Date.UTC(2026, 0, 1);
export const WORDS = ['red', 'green', 'blue', 'fox', 'ёж'];
export const TAGS = ['a', 'b', 'B', "o'k", 'é', '\\'];
export const TEXT_IDS = ['a', 'B', 'b', 'Z', '10', '9', '007', 'é', 'я', 'ｚ', '😀', "it's", 'a b', '"', '\\', ''];
export const INTEGER_IDS = [0, -1, 9, 10, 2 ** 53 - 1, 2n ** 53n + 1n, 2n ** 53n + 2n, -(2n ** 63n)];
export const DIMENSIONS = 5;

const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 8 });
const tuple = (value: fc.Arbitrary<number>) => fc.array(value, { minLength: DIMENSIONS, maxLength: DIMENSIONS });
const smooth = fc.integer({ min: -1000, max: 1000 }).map((n) => Math.fround(n / 997));

export const direction = fc
  .oneof(tuple(fc.integer({ min: -1, max: 2 })), tuple(smooth))
  .filter((values) => values.some((x) => x !== 0));

/** Rows that are one of a few directions: as it is, rescaled, a few ulps away, or zero. */
function rowNear(bases: number[][]) {
  const base = fc.constantFrom(...bases);
  const rescaled = fc
    .tuple(base, fc.constantFrom(3, -1, 0.1, 1e-20, 1e20, 0))
    .map(([row, by]) => row.map((x) => x * by));
  const nudged = fc
    .tuple(base, tuple(fc.integer({ min: -3, max: 3 })))
    .map(([row, ulps]) => row.map((x, j) => x * (1 + ulps[j] * 2 ** -23)));
  return maybe(fc.oneof(base, rescaled, nudged, direction).map((row) => row.map((x) => Math.fround(x) + 0)));
}

export const sentence = fc.array(fc.constantFrom(...WORDS), { maxLength: 4 }).map((words) => words.join(' '));
export const factor = fc.oneof(
  fc.constantFrom(0, 1, -1, 0.5, -0.5, 2),
  fc.integer({ min: -300, max: 300 }).map((n) => n / 100),
);

export const moment = fc.integer({ min: -3, max: 40 }).map((halfDays) => NOW - halfDays * 43_200_000);
export const PARTS = ['x', 'y', 'z'];

const tag = fc.constantFrom(...TAGS);
const few = (item) => fc.array(item, { maxLength: 3, size: 'max' });

/** A JSON value that a literal can match. Some look alike, but differ in type. */
export const scalar = fc.oneof(tag, factor, fc.constantFrom(1, '1', true, false, 'true', 'N/A'));
export const AWKWARD_KEY = 'a "b".\\c';

/** Any key may be missing or null, and may hold another type than usual. */
const meta = fc.oneof(
  {
    weight: 12,
    arbitrary: fc.record(
      {
        plan: maybe(fc.oneof({ arbitrary: scalar, weight: 8 }, fc.constantFrom({}, ['a']))),
        seats: maybe(fc.oneof({ arbitrary: factor, weight: 4 }, scalar)),
        loc: fc.oneof({ arbitrary: fc.record({ line: fc.nat(4) }), weight: 4 }, fc.constantFrom('line', [{ line: 1 }])),
        list: fc.oneof({ arbitrary: few(fc.oneof(scalar, fc.constantFrom(null, ['a']))), weight: 5 }, scalar),
        at: fc.oneof(
          moment,
          moment.map((ms) => new Date(ms).toISOString()),
        ),
        [AWKWARD_KEY]: tag,
      },
      { requiredKeys: ['seats'], noNullPrototype: true },
    ),
  },
  fc.constantFrom(null, {}, ['plan'], 'plan'),
);

export const record = fc.record({
  text: maybe(sentence),
  tag: maybe(fc.constantFrom(...TAGS)),
  year: maybe(fc.integer({ min: 2018, max: 2022 })),
  rating: maybe(factor),
  time: maybe(moment),
  part: maybe(fc.constantFrom(...PARTS)),
  place: maybe(fc.integer({ min: 0, max: 8 })),
  flag: maybe(fc.boolean()),
  meta,
  tags: maybe(few(tag)),
  parent: maybe(fc.constantFrom('p1', 'p2', 'P1', 'gone')),
});

/** Rows may repeat, and may name a label or a record that does not exist. */
const linked = (ids: Doc['id'][]) =>
  fc.record({
    notes: few(fc.record({ kind: maybe(tag), votes: maybe(fc.nat(3)) })),
    labels: few(fc.integer({ min: 1, max: 5 })),
    edges: few(fc.record({ dst: fc.constantFrom(...ids), kind: maybe(fc.constantFrom('a', 'b')) })),
  });

/** The rows of the tables that the links read, by table. */
export function linkedTables(docs: readonly Doc[]) {
  const rowsOf = (name, row) =>
    docs.flatMap(({ id, linked }) => (linked?.[name] ?? []).map((each) => [id, ...row(each)]));
  return {
    parents: PARENTS.map(Object.values),
    labels: LABELS.map(Object.values),
    notes: [...rowsOf('notes', ({ kind, votes }) => [kind, votes, 'yes']), ...docs.map(({ id }) => [id, 'a', 2, 'no'])],
    labelled: rowsOf('labels', (label) => [label]),
    edges: rowsOf('edges', ({ dst, kind }) => [dst, kind]),
  };
}

export const toJson = (value) => (value == null ? null : JSON.stringify(value));

export interface Sample {
  docs: Doc[];
  queries: Record<string, number[]>;
  /** The matrices that declare `records`, which must not change any result. */
  withRecords: string[];
  /** How the tables are declared and the values stored. It must make no difference. */
  storage: 'plain' | 'json' | 'mismatched' | 'one table' | 'vec0';
}

/** Corpora of up to `maxLength` rows. Without a `minLength`, most are at least half that size, and a few are tiny or empty. */
export function samples(maxLength = 32, minLength?: number): fc.Arbitrary<Sample> {
  const between = (least: number, most: number, weight: number) => ({
    arbitrary: fc.constant({ minLength: least, maxLength: most }),
    weight,
  });
  const lengths =
    minLength === undefined
      ? fc.oneof(between(maxLength / 2, maxLength, 45), between(0, maxLength / 2, 4), between(0, 2, 1))
      : fc.constant({ minLength, maxLength });
  const more = Array.from({ length: 2 * maxLength }, (_, i) => i + 11);
  const idPools = fc.constantFrom<Doc['id'][]>([...TEXT_IDS, ...more.map((n) => `d${n}`)], [...INTEGER_IDS, ...more]);
  return fc.tuple(fc.array(direction, { minLength: 1, maxLength: 3 }), idPools, lengths).chain(([bases, ids, length]) =>
    fc.record({
      docs: fc.uniqueArray(
        fc.record({
          id: fc.constantFrom(...ids),
          E: rowNear(bases),
          F: rowNear(bases),
          record: maybe(record),
          linked: linked(ids),
          m: fc.boolean(),
          w: maybe(factor),
        }),
        { selector: ({ id }) => id, ...length, size: 'max' },
      ),
      queries: fc.record({ q1: fc.oneof(fc.constant(bases[0]), direction), q2: direction, p: direction }),
      withRecords: fc.constantFrom([], [], ['E', 'F'], ['E'], ['F']),
      storage: fc.constantFrom('plain', 'json', 'mismatched', 'one table', 'vec0'),
    }),
  );
}

export function contractFor(vectors = 'vectors', withRecords: readonly string[] = []) {
  const records = (matrix: string) => (withRecords.includes(matrix) ? { records: 'R' } : {});
  const vector = { relation: vectors, key: 'id', space: 'shared', dimensions: DIMENSIONS };
  const query = { kind: 'query', relation: 'queries', key: 'name', columns: 'vector' } as const;
  const weight = { kind: 'weight', relation: 'weights', key: 'id', columns: 'value', selector: { list: 'w' } } as const;
  const edges = { kind: 'link', relation: 'edges', key: 'src', to: 'dst', columns: ['kind'] } as const;
  return {
    R: {
      kind: 'relation',
      relation: 'docs',
      key: 'id',
      columns: ['text', 'tag', 'year', 'rating', 'flag', 'meta', 'tags'],
      types: { flag: 'boolean', meta: 'json', 'meta.at': 'time', tags: 'list' },
      time: 'time',
      group: 'part',
      position: 'place',
      fts: 'words',
    },
    E: { kind: 'matrix', ...vector, columns: 'e', ...records('E') },
    F: { kind: 'matrix', ...vector, columns: 'f', ...records('F') },
    q1: { ...query, value: 'q1' },
    q2: { ...query, value: 'q2' },
    m: { kind: 'mask', relation: 'members', key: 'id' },
    w: weight,
    wmax: { ...weight, normalize: 'max' },
    doc: { kind: 'link', relation: 'parents', key: 'pid', from: 'parent', columns: ['owner', 'size'] },
    notes: { kind: 'link', relation: 'notes', key: 'doc', columns: ['kind', 'votes'], selector: { shown: 'yes' } },
    labels: {
      kind: 'link',
      relation: 'labels',
      key: 'lid',
      columns: ['name'],
      through: { relation: 'labelled', from: 'doc', to: 'label' },
    },
    cites: edges,
    related: { ...edges, undirected: true },
    peers: { kind: 'link', relation: 'docs', key: 'part', from: 'part', columns: ['year'] },
  } as const;
}

const embed = (text: string) => Array.from({ length: DIMENSIONS }, (_, j) => ((text.length * (j + 3)) % 7) - 2.5);
const judge = (text: string | null, score: number) => ((text?.length ?? 0) % 3) - score / 4;

export const OPTIONS = {
  embed: async (texts) => texts.map(embed),
  rerankers: { judge: async (pool) => pool.map(({ text, score }) => judge(text, score)) },
};

export function worldOf({ docs: given, queries, storage }: Sample, keywords?: World['keywords']): World {
  // Where vectors and records share a table, every row has a record, even if all its columns are NULL.
  const docs = storage === 'one table' ? given.map((doc) => ({ ...doc, record: doc.record ?? {} })) : given;
  return { docs, queries, now: NOW, embed, judge, keywords, subquery, pools: DEFAULT_POOLS };
}

export function loadSqlite({ docs, queries, storage, withRecords }: Sample, options = {}) {
  const db = new Database(':memory:', options);
  const isText = docs.some(({ id }) => typeof id === 'string');
  const key = isText ? 'text collate nocase' : 'integer';
  const other = storage !== 'mismatched' ? key : isText ? '' : 'text';
  db.exec(`
    create table docs(id ${key}, text text, tag text collate nocase, year integer, rating real, time, part text, place integer, flag, meta, tags text, parent text collate nocase, e, f);
    create table vectors(id ${isText ? 'text' : 'integer'} primary key, e, f) ${storage === 'json' ? 'without rowid' : ''};
    create virtual table words using fts5(text, content = docs);
    create table queries(name text, vector);
    create table members(id ${other});
    create table weights(list text, id ${other}, value);
    create table parents(pid text ${storage === 'json' ? '' : 'primary key'}, owner text collate nocase, size real);
    create table notes(doc ${other}, kind text, votes integer, shown text);
    create table labels(lid integer primary key, name text);
    create table labelled(doc ${other}, label ${storage === 'mismatched' ? 'text' : 'integer'});
    create table edges(src ${other}, dst ${other}, kind text);`);
  const vector = (values) =>
    values && (storage === 'json' ? JSON.stringify(values) : Buffer.from(new Float32Array(values).buffer));
  const time = (ms, i) =>
    ms &&
    [ms, ms / 1000, new Date(ms).toISOString(), new Date(ms + 7_200_000).toISOString().replace('.000Z', '+0200')][
      i % 4
    ];
  const insert = (table, ...values) => db.prepare(`insert into ${table} values (${values.map(() => '?')})`).run(values);
  for (const [i, { id: given, E, F, record: r, m, w }] of docs.entries()) {
    const id = isText ? given : BigInt(given);
    if (r || storage === 'one table') {
      const cells = [
        r?.text,
        r?.tag,
        r?.year,
        r?.rating,
        time(r?.time, i),
        r?.part,
        r?.place,
        r?.flag == null ? null : BigInt(r.flag),
        toJson(r?.meta),
        toJson(r?.tags),
        r?.parent,
      ];
      insert('docs', id, ...cells.map((cell) => cell ?? null), vector(E), vector(F));
    }
    if (E || F) insert('vectors', id, vector(E), vector(F));
    if (m) for (let copy = 0; copy <= i % 2; copy++) insert('members', id);
    if (w !== null || i % 2) insert('weights', 'w', id, w);
    insert('weights', 'another', id, 99);
  }
  for (const [table, rows] of Object.entries(linkedTables(docs)))
    for (const row of rows) insert(table, ...row.map((cell) => (Number.isInteger(cell) ? BigInt(cell) : cell)));
  if (storage === 'vec0') db.exec('update docs set meta = jsonb(meta)');
  insert('members', null);
  for (const [name, values] of Object.entries(queries)) insert('queries', name, vector(values));
  db.exec("insert into words(words) values ('rebuild')");
  const contract = contractFor(storage === 'one table' ? 'docs' : 'vectors', withRecords);
  if (storage === 'vec0') {
    load(db);
    for (const column of ['e', 'f']) {
      db.exec(`create virtual table ${column}0 using vec0(id ${isText ? 'text' : 'integer'} primary key, ${column} float[${DIMENSIONS}]);
        insert into ${column}0 select id, ${column} from vectors where length(${column}) = ${4 * DIMENSIONS}`);
    }
    db.exec('create view f0_view as select * from f0');
    Object.assign(contract, { E: { ...contract.E, relation: 'e0' }, F: { ...contract.F, relation: 'f0_view' } });
  }

  const search = db
    .prepare('select id, -bm25(words, ?) as score from words join docs on docs.rowid = words.rowid where words match ?')
    .safeIntegers();
  const matchOf = (text, mode) => {
    if (mode === 'phrase') return `"${text}"`;
    const terms = text
      .split(' ')
      .map((word, i, all) => `"${word}"${mode === 'prefix' && i === all.length - 1 ? '*' : ''}`);
    return [...new Set(terms)].join(mode === 'any' || mode === 'prefix' ? ' OR ' : ' AND ');
  };
  const keywords = (text, mode, weight) =>
    (text ? search.all(weight, matchOf(text, mode)) : []).map(({ id, score }) => ({
      id: docs.find((doc) => String(doc.id) === String(id)).id,
      score,
    }));
  return { db, keywords, contract };
}

export function runner(corpus, sample: Sample) {
  return async (program, backend, more = {}) => {
    const { rows } = await corpus.run(program, { backend, now: NOW, params: { p: sample.queries.p }, ...more });
    return rows.map(({ id, score }) => ({ id, score }));
  };
}

/** Gives `use` the sample twice over: as a world for the naive interpreter, and as a corpus on real SQLite. */
export async function withCorpus(sample: Sample, use, kernel = {}, databaseOptions = {}) {
  const { db, keywords, contract } = loadSqlite(sample, databaseOptions);
  const corpus = await open(db, contract, { ...OPTIONS, kernel });
  try {
    return await use({ corpus, db, run: runner(corpus, sample), world: worldOf(sample, keywords) });
  } finally {
    await corpus.close();
    db.close();
  }
}
