import Database from 'better-sqlite3';
import { describe, expect, onTestFinished, test } from 'vitest';
import { at, bytes, corpusOf, failure, fan, range } from '../support/corpora.js';
import { copyToMemory } from '../support/memory.js';
import { ENGINES, hasKeywords, hasSql, SERVERS } from '../support/servers.js';
import { matrix, records, sqliteCorpus } from '../support/sqlite.js';

const S = '(E @ [1, 0])';

const ROWS = [
  { id: 1, vector: at(1), body: 'short', stars: 2, other: 5 },
  { id: 2, vector: at(0.6), body: 'much longer', stars: 10, other: 1 },
];

const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
const idsOf = ({ rows }) => rows.map(({ id }) => id);

describe.each(ENGINES)('%s', (engine) => {
  test('a view into a larger buffer is the same as a copy', async () => {
    const { scores } = await corpusOf(engine, fan(4));
    const unaligned = Buffer.concat([Buffer.from([9]), bytes([3, 4]), Buffer.from([9])]).subarray(1, 9);
    const expected = await scores('E @ [3, 4]');
    for (const q of [new Float32Array([9, 3, 4, 9]).subarray(1, 3), new Float64Array([9, 3, 4]).subarray(1), unaligned])
      expect(await scores('E @ $q', { params: { q } })).toEqual(expected);
  });

  test('a query of the wrong width is an error with both sizes, also inside ⊕', async () => {
    const { run } = await corpusOf(engine, [{ id: 1, text: 'budget', vector: range(384) }]);
    for (const program of ['E @ $q', ...(hasKeywords(engine) ? ['kw(budget) ⊕ (E @ $q)'] : [])]) {
      const error = await failure(run(program, { params: { q: range(256) } }));
      expect(error).toMatchObject({ code: 'bad_query', message: 'The query $q has 256 dimensions, and E has 384.' });
    }
  });

  test('a query that is too short for float32 scores is refused', async () => {
    const { run } = await corpusOf(engine, ROWS);
    expect(await failure(run('E @ (1e-50 * [1, 0])'))).toMatchObject({
      code: 'bad_query',
      hint: expect.stringContaining('1e-50 * (E @ q)'),
    });
  });

  test('a zero query has no rows, and contributes nothing to a fusion or a sum', async () => {
    const { corpus, run, scores } = await corpusOf(engine, ROWS, { embed: (texts) => texts.map(() => [0, 0]) });
    const compile = async (program: string) => (await corpus.compile(program)).query.execute();
    for (const zero of [
      '[0, 0]',
      'similar(unknown)',
      'centroid(stars > 99)',
      '([1, 2] - [2, 4])',
      'unit(0.1 * [1, 2] + 0.2 * [1, 2] - 0.3 * [1, 2])',
    ]) {
      const Z = `(E @ ${zero})`;
      for (const program of [`top(1, ${Z})`, `minmax(${Z})`, `${Z} + (stars ⊙ ${Z})`]) {
        expect(await run(program), program).toMatchObject({ rows: [], warnings: [] });
        if (hasSql(engine)) expect(await compile(program), program).toEqual([]);
      }
      expect(await corpus.count(Z)).toBe(0);
      expect(await scores(`${Z} ⊕ ${S}`)).toEqual(await scores(`rrf(${S})`));
      expect(await scores(`sum(minmax(${Z}), minmax(${S}))`)).toEqual(await scores(`minmax(${S})`));
      for (const term of [S, `(stars ⊙ ${S})`, `top(1, ${S})`]) {
        expect(await scores(`${term} + 0.5 * ${Z}`), term).toEqual(await scores(term));
        if (hasSql(engine)) expect(await compile(`${term} + ${Z}`)).toEqual(await compile(term));
      }
    }
    expect(await scores(`${S} - ${S}`)).toEqual([]);
    expect(codesOf(await run('rows(!support(top(1, [0, 0])))'))).toEqual(['doubtful']);
  });

  test.runIf(hasKeywords(engine))('a hybrid search for a text with no words gives the rows that match', async () => {
    const embedded: string[] = [];
    const embed = (texts: string[]) => {
      embedded.push(...texts);
      return texts.map((text) => (text === '🦊' ? [1, 0] : [0, 0]));
    };
    const { ids } = await corpusOf(engine, [{ id: 1, vector: at(1), text: 'fox' }], { embed });
    for (const program of ['kw($q) ⊕ similar($q)', 'sum(minmax(kw($q, mode=web)), minmax($q))'])
      for (const q of ['', ' \n', '+++', '🦊'])
        expect(await ids(`top(3, ${program})`, { params: { q } }), q).toEqual(q === '🦊' ? [1] : []);
    expect(await ids('kw("") ⊕ similar("")')).toEqual([]);
    expect(embedded).toEqual(['+++', '🦊']);
  });

  test('a zero row scores 0 and a NULL row is absent', async () => {
    const { scores } = await corpusOf(engine, [{ id: 1, vector: [1, 0] }, { id: 2, vector: [0, 0] }, { id: 3 }]);
    for (const program of [S, `top(3, ${S})`])
      expect(await scores(program)).toEqual([
        [1, 1],
        [2, 0],
      ]);
  });

  test('a stored vector of another width is an error that names its row, unless a mask leaves it out', async () => {
    const { run, ids } = await corpusOf(engine, [...fan(60), { id: 77, vector: [1, 2, 3] }]);
    for (const program of [S, `top(1, ${S})`, `threshold(2, ${S})`])
      expect(await failure(run(program))).toMatchObject({
        code: 'bad_data',
        message: 'The vector of row 77 in E has 3 dimensions, not 2.',
      });
    expect(await ids(`top(1, id != 77 ▷ ${S})`)).toEqual([0]);
  });
});

describe.each(ENGINES)('a vector whose record was deleted, on %s', (engine) => {
  const VECTORS = [
    [1, [1, 0]],
    [2, [1, 1]],
    [3, [0, 1]],
  ];
  const LAYOUTS = engine in SERVERS ? ['int4 primary key', 'int4'] : ['integer primary key', 'integer'];

  async function corpusWith(key: string, more = {}) {
    const first = { kind: 'query', relation: 'vectors', key: 'id', columns: 'v', value: 1 };
    const contract = { R: records('notes', ['owner']), E: matrix('vectors', more), first };
    if (engine in SERVERS) {
      const server = await SERVERS[engine]();
      await server.create('notes', { id: key, owner: 'text' }, [
        [2, 'a'],
        [3, 'b'],
      ]);
      await server.create('vectors', { id: 'int4 primary key', v: 'vector' }, VECTORS);
      const corpus = await server.open(contract);
      onTestFinished(() => corpus.close());
      return { corpus, run: (program) => corpus.run(program) };
    }
    if (engine === 'memory') {
      const db = new Database(
        ':memory:',
      ).exec(`create table notes(id ${key}, owner text); insert into notes values (2, 'a'), (3, 'b');
        create table vectors(id integer primary key, v); insert into vectors values ${VECTORS.map(([id, v]) => `(${id}, '[${v}]')`)}`);
      const { corpus } = copyToMemory(db, contract);
      return { corpus, run: (program) => corpus.run(program) };
    }
    const tables = `create table notes(id ${key}, owner text); insert into notes values (2, 'a'), (3, 'b');
      create virtual table vectors using vec0(id integer primary key, v float[2]);
      insert into vectors values ${VECTORS.map(([id, v]) => `(${id}, '[${v}]')`)}`;
    return sqliteCorpus(engine, tables, contract);
  }

  const CASES = LAYOUTS.flatMap(
    (key) =>
      [
        [key, {}],
        [key, { records: 'R' }],
      ] as const,
  );

  test.each(CASES)('does not exist, where the key is %s and the matrix has %j', async (key, fields) => {
    const { corpus, run } = await corpusWith(key, fields);
    for (const [program, ids] of [
      ['top(1, [1, 0])', [2]],
      ['owner != b ▷ [1, 0]', [2]],
      ['ids(1, 3) ▷ [1, 0]', [3]],
      ['top(1, centroid(owner != a))', [3]],
      ['max([1, 0], [1, 1])', [2, 3]],
    ])
      expect(await run(program), program).toMatchObject({ rows: ids.map((id) => ({ id })), warnings: [] });
    expect((await run('top(1, minmax([1, 0]))')).rows).toEqual([{ id: 2, score: 1, rank: 1 }]);
    expect(await run('centroid(1)')).toMatchObject({ rows: [], warnings: [{ code: 'missing_ids' }] });
    expect((await failure(run('first'))).code).toBe('inert');
    expect(idsOf(await corpus.within('owner != b').run('[1, 0]'))).toEqual([2]);
    if (hasSql(engine))
      expect(await (await corpus.compile('top(1, [1, 0])')).query.execute()).toMatchObject([{ id: 2 }]);
    expect(JSON.stringify(await corpus.orient())).not.toContain('centroid(1)');
  });
});
