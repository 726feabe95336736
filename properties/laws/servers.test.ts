/** The same programs on PostgreSQL and ClickHouse, against the kernel. */
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { top } from '../../src/index.js';
import { ENGINES, SERVERS } from '../../test/support/servers.js';
import { buildMatrix, matrixRecipes } from '../generators/matrices.js';
import { grammar } from '../generators/programs.js';
import {
  samples as anySamples,
  contractFor,
  linkedTables,
  NOW,
  OPTIONS,
  runner,
  type Sample,
  toJson,
  withCorpus,
} from '../generators/worlds.js';
import { similarity } from '../reference/naive.js';
import { runs } from '../settings.js';

async function withServer(engine: string, { docs, queries, storage, withRecords }: Sample, use) {
  const server = await SERVERS[engine]();
  const key = docs.some(({ id }) => typeof id === 'string') ? 'text' : 'int8';
  const other = storage === 'mismatched' ? 'text' : key;
  const vector = storage === 'json' ? 'real[]' : 'vector';
  const [time, written] = {
    plain: ['timestamptz', (ms) => new Date(ms).toISOString()],
    json: [
      'text',
      (ms, i) =>
        [
          `${ms}`,
          new Date(ms).toISOString().slice(0, 19),
          new Date(ms + 7_200_000).toISOString().replace('Z', '+0200'),
        ][i % 3],
    ],
    mismatched: ['int8', (ms, i) => (i % 2 ? ms : ms / 1000)],
    'one table': ['float8', (ms) => ms],
    vec0: ['timestamp', (ms) => new Date(ms).toISOString()],
  }[storage];
  const listType = engine === 'clickhouse' ? 'text[]' : ({ json: 'jsonb', mismatched: 'text' }[storage] ?? 'text[]');
  await server.create(
    'docs',
    {
      id: key,
      text: 'text',
      tag: 'text',
      year: 'int4',
      rating: 'float8',
      time,
      part: 'text',
      place: 'int8',
      flag: 'boolean',
      meta: { plain: 'jsonb', json: 'json' }[storage] ?? 'text',
      tags: listType,
      parent: 'text',
      e: vector,
      f: vector,
    },
    docs
      .filter(({ record }) => record || storage === 'one table')
      .map(({ id, record: r, E, F }, i) => [
        id,
        r?.text,
        r?.tag,
        r?.year,
        r?.rating,
        r?.time && written(r.time, i),
        r?.part,
        r?.place,
        r?.flag,
        toJson(r?.meta),
        listType === 'text[]' ? r?.tags : toJson(r?.tags),
        r?.parent,
        E,
        F,
      ]),
  );
  await server.create(
    'vectors',
    { id: `${key} primary key`, e: vector, f: vector },
    docs.filter(({ E, F }) => E || F).map(({ id, E, F }) => [id, E, F]),
  );
  await server.create('queries', { name: 'text', vector }, Object.entries(queries));
  await server.create('members', { id: other }, [
    [null],
    ...docs.filter(({ m }) => m).flatMap(({ id }, i) => (i % 2 ? [[id], [id]] : [[id]])),
  ]);
  await server.create(
    'weights',
    { list: 'text', id: other, value: 'float8' },
    docs.flatMap(({ id, w }) => [
      ['w', id, w],
      ['another', id, 99],
    ]),
  );
  const linkedColumns = {
    parents: { pid: storage === 'json' ? 'text' : 'text primary key', owner: 'text', size: 'float8' },
    labels: { lid: 'int4 primary key', name: 'text' },
    notes: { doc: other, kind: 'text', votes: 'int4', shown: 'text' },
    labelled: { doc: other, label: storage === 'mismatched' ? 'text' : 'int8' },
    edges: { src: other, dst: other, kind: 'text' },
  };
  for (const [table, rows] of Object.entries(linkedTables(docs)))
    await server.create(table, linkedColumns[table], rows);
  const corpus = await server.open(contractFor(storage === 'one table' ? 'docs' : 'vectors', withRecords), OPTIONS);
  try {
    await use(corpus);
  } finally {
    await corpus.close();
  }
}

describe.each(ENGINES.filter((engine) => engine in SERVERS))('%s', (engine) => {
  // Keyword scores are each engine's own. ClickHouse takes no subquery, and the cluster's version reads no JSON.
  const { scores: programs } = grammar({
    keywords: false,
    subqueries: engine === 'postgres',
    json: engine !== 'clickhouse',
  });

  /** A ClickHouse array cannot be NULL, so there every record has a list. */
  const samples = (...sizes) =>
    anySamples(...sizes).map((sample) => {
      const hasRecord = (doc) => engine !== 'postgres' && (doc.record || sample.storage === 'one table');
      const docs = sample.docs.map((doc) =>
        hasRecord(doc) ? { ...doc, record: { ...doc.record, tags: doc.record?.tags ?? [] } } : doc,
      );
      return { ...sample, docs };
    });

  test('=== the kernel on every operator, also within a mask', async () => {
    await fc.assert(
      fc.property(
        samples(),
        fc.array(programs, { minLength: 1, maxLength: 10, size: 'max' }),
        fc.boolean(),
        (sample, some, confined) =>
          withCorpus(sample, ({ corpus: local }) =>
            withServer(engine, sample, async (remote) => {
              const [here, there] = [local, remote].map((corpus) =>
                runner(confined ? corpus.within('m') : corpus, sample),
              );
              for (const program of some) expect(await there(program, 'sql')).toEqual(await here(program, 'kernel'));
            }),
          ),
      ),
      runs(40),
    );
  });

  test('top k of a corpus larger than the shortlist === the kernel, from run and from compile', async () => {
    await fc.assert(
      fc.property(samples(240), fc.array(programs, { minLength: 4, maxLength: 4 }), fc.nat(6), (sample, some, k) =>
        withCorpus(sample, ({ corpus: local }) =>
          withServer(engine, sample, async (remote) => {
            const options = { now: NOW, params: sample.queries };
            const asText = (rows) => rows.map((row) => ({ ...row, id: String(row.id) }));
            for (const program of some) {
              const { rows } = await local.run(top(k, program), { ...options, backend: 'kernel' });
              expect((await remote.run(top(k, program), options)).rows).toEqual(rows);
              expect(asText(await (await remote.compile(top(k, program), options)).query.execute())).toEqual(
                asText(rows),
              );
            }
          }),
        ),
      ),
      runs(12),
    );
  });

  test('huge and tiny vectors and weights give the bits of the definition, with no underflow error', async () => {
    const server = await SERVERS[engine]();
    const contract = {
      E: { kind: 'matrix', relation: 'strained', key: 'id', columns: 'v' },
      w: { kind: 'weight', relation: 'strained', key: 'id', columns: 'w' },
    };
    const size = fc.constantFrom(1, -1, 0, 1e-42, 1e-200, 1e-300, 1e-320, 1e100);
    await fc.assert(
      fc.property(matrixRecipes, size, size, async (recipe, weight, by) => {
        // pgvector holds at most 16,000 dimensions.
        const { matrix, vector, unitQuery } = buildMatrix({
          ...recipe,
          width: Math.min(recipe.width, 16_000),
          height: Math.min(recipe.height, Math.ceil(40_000 / recipe.width)),
        });
        await server.create(
          'strained',
          { id: 'int4 primary key', v: 'vector', w: 'float8' },
          matrix.map((row, id) => [id, row, weight * (1 + (id % 3))]),
        );
        const expected = matrix.map((row, id) => ({
          id,
          score: similarity(row, unitQuery) * (weight * (1 + (id % 3))) * by + 0,
        }));
        const corpus = await server.open(contract);
        const { rows } = await corpus
          .run(`top(3, ${by} * (w ⊙ (E @ $q)))`, { params: { q: vector } })
          .finally(() => corpus.close());
        expect(rows.map(({ id, score }) => ({ id, score }))).toEqual(
          expected.sort((a, b) => b.score - a.score || a.id - b.id).slice(0, 3),
        );
      }),
      runs(60),
    );
  });
});
