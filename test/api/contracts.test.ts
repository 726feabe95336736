import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { open } from '../../src/index.js';
import { at, corpusOf, failure, range } from '../support/corpora.js';
import { matrix, records, sqliteCorpus } from '../support/sqlite.js';

const ROWS = range(6).map((id) => ({ id, vector: at(1 - id / 10), text: id % 2 ? 'odd row' : 'even row', stars: id }));
const E = { kind: 'matrix', relation: 'docs', key: 'id', columns: 'vector' };
const MANY_ROWS = range(3000).map((id) => ({ id, vector: at(1 - id / 3000), text: `row ${id}` }));

describe('open', () => {
  test("the paper's contract files load: no wrapper, one column, expression, domain and dtype", async () => {
    const { path } = await corpusOf('sql', ROWS);
    const text = JSON.stringify({ E: { ...E, dtype: 'float32', expression: 'drop table docs', domain: 'my vectors' } });
    for (const saved of [
      text,
      `\ufeff${text}\r\n`,
      Buffer.from(`\ufeff${text}`, 'utf16le'),
      Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    ]) {
      writeFileSync(`${path}.algebra.json`, saved);
      const corpus = await open(path);
      expect((await corpus.orient())[0]).toEqual({ section: 'matrix', token: 'E', domain: 'my vectors', status: 'ok' });
      await corpus.close();
    }
  });

  test.each([
    ['{\n"E": {,}}', 'line 2, is not JSON'],
    [JSON.stringify({ E: { ...E, kind: 'matirx' } }), 'E has the unknown kind "matirx"'],
    [JSON.stringify({ E: { ...E, key: undefined } }), 'E lacks "key"'],
    [JSON.stringify({ E: { ...E, dimension: 2 } }), 'E has the unknown field "dimension"'],
    [
      JSON.stringify({ E, embedder: { kind: 'openai', model: 'm', url: 'http://localhost' } }),
      'embedder has the unknown field "url"',
    ],
    [Buffer.from('{"É": 1}', 'latin1'), 'line 1: this is not UTF-8 text'],
  ])('a wrong contract names its file and its fault: %s', async (saved, message) => {
    const { path } = await corpusOf('sql', ROWS);
    writeFileSync(`${path}.algebra.json`, saved);
    const error = await failure(open(path));
    expect(error).toMatchObject({ code: 'bad_contract', message: expect.stringContaining(message) });
    expect(error.message).toContain('test.db.algebra.json');
  });

  test('an operand whose table, column or row is missing is inert, and the others work', async () => {
    const query = { ...E, kind: 'query', value: 99 };
    const operands = {
      a: { kind: 'mask', relation: 'doc', key: 'id' },
      b: { ...E, kind: 'weight', columns: 'star' },
      q: query,
      p: { ...query, value: 0 },
    };
    const { corpus, ids, run } = await corpusOf('sql', ROWS, { operands });
    expect((await corpus.orient()).slice(2, 6).map(({ status }) => status)).toEqual([
      'inert (no table doc)',
      'inert (no column star in docs)',
      'inert (no row with id = 99)',
      'ok',
    ]);
    expect(await failure(run('a ▷ p'))).toMatchObject({ code: 'inert', hint: 'Did you mean docs?' });
    expect(await ids('top(1, p)')).toEqual([0]);
  });
});

test.each(['kernel', 'sql', 'postgres'])(
  'a table that is dropped while open is inert on %s, until it is back',
  async (engine) => {
    const { ids, run, execute } = await corpusOf(
      engine,
      MANY_ROWS.slice(0, 5).map(({ id, vector }) => ({ id, vector })),
    );
    expect(await ids('top(1, [1, 0])')).toEqual([0]);
    await execute('create table kept as select * from docs where id > 2; drop table docs');
    expect(await failure(run('top(1, [1, 0])'))).toMatchObject({
      code: 'inert',
      message: 'E is inert (no table docs).',
    });
    await execute('alter table kept rename to docs');
    expect(await ids('top(1, [1, 0])')).toEqual([3]);
  },
);

test.each(['kernel', 'sql'])(
  'on %s, a delete shows at once, and a malformed vector without a record is no error',
  async (backend) => {
    const tables = `create table notes(id text primary key); insert into notes values ('a'), ('b');
    create table vectors(id text, v); insert into vectors values ('a', '[1, 0]'), ('b', '[0, 1]'), ('c', 'junk'), ('c', '[1, 0]')`;
    const { ids, database } = await sqliteCorpus(backend, tables, {
      R: records('notes', []),
      E: matrix('vectors', { records: 'R' }),
    });
    expect(await ids('dedup(0.9, [1, 0])')).toEqual(['a', 'b']);
    database.exec("delete from notes where id = 'a'");
    expect(await ids('[1, 0]')).toEqual(['b']);
  },
);

describe('a field that has no effect', () => {
  const DOCS = "create table docs(id integer primary key, text, v); insert into docs values (1, 'a', '[1, 0]')";
  const [R, E] = [records('docs', ['text']), matrix('docs')];
  const mask = { kind: 'mask', relation: 'docs', key: 'id' };
  const weight = { kind: 'weight', relation: 'docs', key: 'id', columns: 'stars' };
  const query = { ...E, kind: 'query', value: 1 };
  const link = { kind: 'link', relation: 'tags', key: 'doc' };

  test.each([
    ['where', { R: { ...R, where: "tenant = 'a'" }, E }],
    ['filter', { R, E: { ...E, filter: { id: 2 } } }],
    ['selecter', { R, E: { ...E, selecter: { id: 2 } } }],
    ['where', { R, E, tags: { ...link, where: 'hidden = 0' } }],
    ['through.where', { R, E, tags: { ...link, through: { relation: 'j', from: 'a', to: 'b', where: 'c' } } }],
    ['tenant', { operands: { R, E }, tenant: 'a' }],
    ['where', { R, E, where: "tenant = 'a'" }],
    ['selector', { R, E, selector: { tenant: 'a' } }],
    ['value', { R, E, m: { ...mask, value: 1 } }],
    ['columns', { R, E, m: { ...mask, columns: 'pub' } }],
    ['expression', { R, E, m: { ...mask, expression: 'pub = 1' } }],
    ['expression', { R, E, m: { ...mask, expression: 'pub' } }],
    ['expression', { E, m: { ...mask, relation: 'main.DOCS', expression: 'mask("other")' } }],
    ['expression', { R, E, m: { ...mask, relation: 'grants', expression: "user in ('ann')" } }],
    ['expression', { R, E, m: { ...mask, selector: { pub: 1 }, expression: "pub = 1 and tenant = 'a'" } }],
    ['expression', { R, E, m: { ...mask, selector: { pub: 0 }, expression: 'pub = 1' } }],
    ['expression', { R, E, m: { ...mask, selector: { tenant: 'a' }, expression: "tenant != 'a'" } }],
    ['expression', { R, E, m: { ...mask, selector: { tenant: 'a' }, expression: "tenant in ('a', 'b')" } }],
    ['expression', { R: { ...R, expression: 'deleted_at IS NULL' }, E }],
    ['expression', { R, E: { ...E, expression: "lower(tenant) like 'a%'" } }],
    ['expression', { R, E, tags: { ...link, expression: 'hidden <> 1' } }],
  ])('such as "%s" is refused, naming selector (%#)', async (field, contract) => {
    expect(await failure(sqliteCorpus('sql', DOCS, contract))).toMatchObject({
      code: 'bad_contract',
      message: expect.stringContaining(`"${field}"`),
      hint: expect.stringContaining('"selector"'),
    });
  });

  test.each([
    ['record', { R, E: { ...E, record: 'R' } }],
    ['records', { R: { ...R, records: 'R' }, E }],
    ['records', { R, E: { ...E, records: 'docs' } }],
    ['records', { R, E: { ...E, records: 1200 } }],
    ['metric', { R, E, q: { ...query, metric: 'l2' } }],
    ['dtype', { R: { ...R, dtype: 'float32' }, E }],
    ['ftsKey', { R: { ...R, ftsKey: 'id' }, E }],
    ['ranking', { R: { ...R, ranking: 'bm25' }, E }],
    ['fts', { R: { ...R, fts: 'one' }, G: { ...R, fts: 'another' }, E }],
    ['language', { R: { ...R, fts: 'words', language: 'german' }, E }],
    ['pooling', { R, E, embedder: { kind: 'openai', model: 'm', pooling: 'cls' } }],
    ['model', { R, E, embedder: { kind: 'hash', model: 'm' } }],
    ['expression', { R, E, w: { ...weight, expression: 'log(stars)' } }],
    ['expression', { R, E, w: { ...weight, expression: 'stars / max(stars)' } }],
  ])('such as "%s" is refused (%#)', async (field, contract) => {
    expect(await failure(sqliteCorpus('sql', DOCS, contract))).toMatchObject({
      code: 'bad_contract',
      message: expect.stringContaining(`"${field}"`),
    });
  });

  test.each([
    { R: { ...R, domain: 'notes', expression: 'all notes in English', other: undefined } },
    { m: { ...mask, expression: 'mask("m")' }, w: { ...weight, expression: 'weight("w")' } },
    { q: { ...query, expression: 'similar("q")' }, p: { ...query, expression: 'the vector where id = 1' } },
    { m: { ...mask, selector: { pub: 1 }, columns: ['id', 'pub'], expression: 'pub = 1' } },
    { m: { ...mask, selector: { pub: true, tenant: 'a' }, expression: "pub = 1 and tenant == 'a'" } },
    { m: { ...mask, relation: 'pinned', expression: 'the pinned notes' } },
    { w: { ...weight, normalize: 'max', expression: 'stars / max(stars)' } },
  ])("is not a comment, or the paper's binding of an operand to its name (%#)", async (operands) => {
    const { run } = await sqliteCorpus('sql', DOCS, { $schema: 'x', operands: { R, E, ...operands } });
    expect(await run('[1, 0]')).toMatchObject({ rows: [{ id: 1 }], warnings: [] });
  });

  test('is not the pooling that index stored for a model on a server', async () => {
    const embedder = { kind: 'openai', model: 'm', pooling: 'cls' };
    const operands = { R: records('algebra_records', ['text']), E: matrix('algebra_records') };
    const { ids } = await sqliteCorpus('sql', DOCS.replaceAll('docs', 'algebra_records'), { embedder, operands });
    expect(await ids('[1, 0]')).toEqual([1]);
  });
});

test("a declared query's dimensions are checked against its vector", async () => {
  const query = { ...E, kind: 'query', value: 2 };
  const operands = { unsaid: query, right: { ...query, dimensions: 2 }, wrong: { ...query, dimensions: 3 } };
  const { run } = await corpusOf('sql', ROWS, { operands });
  for (const name of ['unsaid', 'right']) expect((await run(`E @ ${name}`)).warnings).toEqual([]);
  expect(await failure(run('top(1, E @ wrong)'))).toMatchObject({
    code: 'inert',
    message: 'The query wrong is inert (its vector has 2 dimensions, and "dimensions" is 3).',
  });
});
