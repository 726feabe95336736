import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { hashEmbedding, open, openIndex } from '../../src/index.js';
import { ALGEBRA, algebra, algebraJson, node } from '../support/commands.js';
import { failure, manyRows, range, scratch } from '../support/corpora.js';
import { consistentCount } from '../support/index-files.js';

async function search(path: string, program: string, options = {}) {
  const corpus = await open(path);
  return (await corpus.run(program, options).finally(() => corpus.close())).rows;
}
const idsOf = (rows) => rows.map(({ id }) => id);

async function indexed(path: string, options = {}) {
  const index = await openIndex(path, options);
  onTestFinished(() => index.close());
  return index;
}

test("two commands search this project's own docs", async () => {
  const cwd = scratch()();
  cpSync(join(ROOT, 'docs'), join(cwd, 'docs'), { recursive: true });
  expect((await algebra(['index', 'notes.db', './docs'], { cwd })).status).toBe(0);
  const { stdout } = await algebra(['query', 'notes.db', 'top(5, kw(tie order) ⊕ similar(tie order))'], { cwd });
  expect(stdout).toMatch(/^rank +id +score +text\n(?: +\d +docs\/\w+\.md#\d+ +0\.\d+ +\S.*\n){5}$/);
  expect(readdirSync(cwd).sort()).toEqual(['docs', 'notes.db', 'notes.db.algebra.json']);
});

test('a folder is mirrored: only new text is embedded, and old chunks go', async () => {
  const at = scratch();
  mkdirSync(at('notes', 'deep'), { recursive: true });
  const write = (name: string, ...sections: string[]) =>
    writeFileSync(at('notes', name), sections.map((word) => `# ${word}\n${word} text`).join('\n'));
  write('a.md', 'alpha', 'beta', 'gamma', 'delta');
  write('deep/b.md', 'omega');
  utimesSync(at('notes', 'deep', 'b.md'), new Date('2026-01-01'), new Date('2026-01-01'));
  const index = await indexed(at('n.db'));
  expect(await index.add(at('notes'))).toMatchObject({ added: 5, embedded: 5 });
  expect(idsOf(await search(at('n.db'), 'window(1, kw(beta))'))).toEqual([
    'notes/a.md#1',
    'notes/a.md#0',
    'notes/a.md#2',
  ]);
  expect(await search(at('n.db'), 'decay(1) ⊙ minmax(kw(omega))', { now: '2026-01-03' })).toEqual([
    { id: 'notes/deep/b.md#0', score: 0.25, rank: 1 },
  ]);
  expect(await index.add(at('notes'))).toMatchObject({ unchanged: 5, embedded: 0 });

  write('a.md', 'new', 'alpha');
  expect(await index.add(at('notes', 'a.md'))).toMatchObject({ updated: 2, deleted: 2, embedded: 1 });
  rmSync(at('notes', 'deep'), { recursive: true });
  expect(await index.add(at('notes'))).toMatchObject({ unchanged: 2, deleted: 1 });
  expect(idsOf(await search(at('n.db'), 'kw(beta gamma delta omega alpha)'))).toEqual(['notes/a.md#1']);
  expect(consistentCount(at('n.db'))).toBe(2);
});

test('upsert and delete keep vectors, keywords and typed columns in step', async () => {
  const path = scratch()('n.db');
  const index = await indexed(path);
  await index.upsert([
    { id: 1, text: 'red fox', year: 2020, seen: new Date('2026-01-01T10:00:00Z'), pinned: true, later: null },
    { id: 'b', text: 'blue jay' },
  ]);
  expect(await index.upsert([{ id: '1', text: 'grey wolf', year: 2020.5, later: 3 }])).toMatchObject({
    updated: 1,
    embedded: 1,
  });
  expect(index.contract.operands.R).toMatchObject({
    time: 'seen',
    types: { year: 'number', pinned: 'boolean', later: 'integer' },
  });
  expect(await search(path, 'kw(fox)')).toEqual([]);
  expect(await search(path, 'later > 2 ▷ similar(grey wolf)', { select: ['year', 'pinned'] })).toEqual([
    { id: '1', score: 1, rank: 1, year: 2020.5, pinned: null },
  ]);

  expect(
    (
      await failure(
        index.upsert([
          { id: 'c', text: 'c' },
          { id: 'd', text: 'd', year: 'soon' },
        ]),
      )
    ).message,
  ).toBe('record 2: "soon" in year is not a number, as the column is.');
  await index.upsert([{ id: 'd', text: 'd', year: 'soon' }], { types: { year: 'text' } });
  expect(idsOf(await search(path, 'year in ["2020.5", soon] ▷ similar(d)'))).toEqual(['d', '1']);
  expect(await index.delete([1, 'absent'])).toBe(1);
  expect(consistentCount(path)).toBe(2);
});

test('records that a file no longer has are kept and reported, or with --prune deleted', async () => {
  const cwd = scratch()();
  const run = (text: string, ...flags: string[]) => {
    writeFileSync(join(cwd, 'a.csv'), text);
    return algebraJson(['index', 'n.db', 'a.csv', ...flags], { cwd });
  };
  await run('id,text\n1,a\n2,b');
  expect(await run('id,text\n1,a')).toMatchObject({
    deleted: 0,
    notes: [expect.stringContaining('--prune deletes them')],
  });
  expect(await run('id,text\n1,a', '--prune')).toMatchObject({ deleted: 1, unchanged: 1 });
});

test("a table's text column is indexed, and the table is left as it was", async () => {
  const path = scratch()('app.db');
  const db = new Database(path).exec(
    "create table posts(slug text primary key, body, stars integer, picture blob); insert into posts values ('a', 'red fox', 3, x'00'), ('b', 'blue jay', 5, null)",
  );
  const before = db.prepare('select * from posts').all();
  const run = () => algebraJson(['index', path, '--table', 'posts', '--text', 'body']);
  expect(await run()).toMatchObject({ added: 2, notes: ['posts: the binary values of picture were left out.'] });
  expect(idsOf(await search(path, 'stars > 4 ▷ kw(fox jay)'))).toEqual(['b']);
  expect([db.prepare('select * from posts').all(), db.pragma('journal_mode', { simple: true })]).toEqual([
    before,
    'delete',
  ]);
  db.exec("delete from posts where slug = 'b'").close();
  expect(await run()).toMatchObject({ deleted: 1, embedded: 0 });
});

test('input may carry its own vectors, all of one size', async () => {
  const at = scratch();
  writeFileSync(at('v.csv'), 'id,text,embedding\na,x,"[1, 0]"\nb,y,[0. 2.5e-01]');
  const index = await indexed(at('n.db'));
  expect(await index.add(at('v.csv'))).toMatchObject({ added: 2, embedded: 0 });
  await index.upsert([{ id: 'c', vector: new Float32Array([9, 1, 1]).subarray(1) }]);
  expect(idsOf(await search(at('n.db'), '[0, 1]'))).toEqual(['b', 'c', 'a']);
  expect((await failure(index.upsert([{ id: 'd', vector: [1, 2, 3] }]))).message).toBe(
    "record 1: its vector has 3 dimensions, and the database's have 2.",
  );
  expect((await failure(index.upsert([{ id: 'd', text: 'no vector' }]))).message).toContain('this row has no vector');
  expect((await failure(search(at('n.db'), 'similar(x)'))).code).toBe('inert');
});

test('another embedder, size or format is refused with the reason, and nothing changes', async () => {
  const at = scratch();
  writeFileSync(at('a.csv'), 'id,text\n1,a');
  writeFileSync(at('b.jsonl'), JSON.stringify({ id: 2, text: 'b', vector: range(128) }));
  await algebra(['index', at('n.db'), at('a.csv')]);
  const state = () => [
    new Database(at('n.db'), { readonly: true })
      .prepare('select (select json_group_array(value) from algebra_meta), count(*) from algebra_records')
      .get(),
    readFileSync(at('n.db.algebra.json'), 'utf8'),
  ];
  const before = state();
  for (const args of [
    [at('a.csv'), '--dimensions', '64'],
    [at('a.csv'), '--embedder', 'openai', '--model', 'm'],
    [at('b.jsonl')],
  ])
    expect((await algebraJson(['index', at('n.db'), ...args])).error.message).toContain(
      'was indexed with {"kind":"words","version":1,"dimensions":480}',
    );
  expect(state()).toEqual(before);
  new Database(at('n.db')).exec("update algebra_meta set value = 3 where key = 'format'").close();
  expect((await algebraJson(['index', at('n.db'), at('a.csv')])).error.message).toContain('has index format 3');
});

test('a first run that fails leaves no file', async () => {
  const cwd = scratch()();
  writeFileSync(join(cwd, 'a.csv'), 'id,text\n1,a');
  for (const args of [['absent.csv'], ['a.csv', '--embedder', 'openai', '--model', 'm']])
    expect((await algebra(['index', 'n.db', ...args], { cwd })).status).toBe(2);
  expect(readdirSync(cwd)).toEqual(['a.csv']);
});

test("the user's edits to the contract survive, and a contract for other tables is not replaced", async () => {
  const path = scratch()('n.db');
  const [index, file] = [await indexed(path), `${path}.algebra.json`];
  await index.upsert([{ id: 1, text: 'a', secret: 'x' }]);
  const { operands } = JSON.parse(readFileSync(file, 'utf8'));
  const mine = { kind: 'mask', relation: 'algebra_records', key: 'id' };
  writeFileSync(
    file,
    JSON.stringify({ operands: { ...operands, R: { ...operands.R, columns: ['text'], types: {} }, mine } }),
  );
  await index.upsert([{ id: 2, text: 'b', secret: 'y', year: 1 }]);
  expect(JSON.parse(readFileSync(file, 'utf8')).operands).toMatchObject({ mine, R: { columns: ['text', 'year'] } });
  writeFileSync(file, JSON.stringify({ mine }));
  expect(await failure(index.upsert([{ id: 3, text: 'c' }]))).toMatchObject({
    code: 'bad_contract',
    hint: expect.stringContaining('force: true'),
  });
  expect(JSON.parse(readFileSync(file, 'utf8'))).toEqual({ mine });
});

test("the app's own function embeds, with the model's prefixes", async () => {
  const path = scratch()('n.db');
  const embed = vi.fn((texts) => texts.map((text) => hashEmbedding(text, 8)));
  const index = await indexed(path, {
    embed,
    embedder: { kind: 'custom', model: 'e5', queryPrefix: 'query: ', documentPrefix: 'passage: ' },
  });
  await index.upsert([{ id: 1, text: 'fox' }]);
  const corpus = await open(path, undefined, { embed });
  await corpus.run('similar(fox)').finally(() => corpus.close());
  expect(embed.mock.calls.map(([texts, { purpose }]) => [texts, purpose])).toEqual([
    [['passage: fox'], 'document'],
    [['query: fox'], 'query'],
    // The corpus embeds a stored text again, to check that the function is the model of the stored vectors.
    [['passage: fox'], 'document'],
  ]);
});

test('--tokenizer trigram finds Chinese words, also in records that are already there', async () => {
  const at = scratch();
  writeFileSync(at('a.txt'), '我们的搜索引擎很快');
  await algebra(['index', at('n.db'), at('a.txt')]);
  expect([
    await search(at('n.db'), 'kw(搜索引擎)'),
    (await search(at('n.db'), 'similar(搜索引擎)'))[0].score > 0.3,
  ]).toEqual([[], true]);
  await algebra(['index', at('n.db'), at('a.txt'), '--tokenizer', 'trigram']);
  expect(await search(at('n.db'), 'kw(搜索引擎)')).toHaveLength(1);
});

test('progress is shown on a terminal, and nowhere else', async () => {
  const at = scratch();
  writeFileSync(at('a.csv'), manyRows(600));
  const onTerminal = await node([
    '--import',
    'data:text/javascript,process.stderr.isTTY = true',
    ALGEBRA,
    'index',
    at('n.db'),
    at('a.csv'),
  ]);
  expect(onTerminal.stderr).toContain('Indexing: 512 of 600 records');
  expect((await algebra(['index', at('m.db'), at('a.csv')])).stderr).not.toContain('Indexing');
  expect(existsSync(at('m.db-wal'))).toBe(false);
});

test('no record is replaced from another file, or pruned for a bad row, without a word', async () => {
  const at = scratch();
  const index = await indexed(at('n.db'));
  const add = (name: string, rows: string, options = {}) => {
    writeFileSync(at(name), `id,text\n${rows}`);
    return index.add(at(name), options);
  };
  await add('x.csv', '1,apple\n2,plum\n3,fig');
  expect((await add('y.csv', '1,pear', { replace: true })).notes).toEqual([
    expect.stringContaining('replaces the record "1", which came from x.csv'),
  ]);
  expect(await add('x.csv', '2,plum\n3,fig, ripe', { prune: true, skipBadRows: true })).toMatchObject({
    deleted: 0,
    skipped: 1,
  });
  rmSync(at('x.csv'));
  expect((await failure(index.add(at('x.csv')))).hint).toContain('prune: true');
  expect(await index.add(at('x.csv'), { prune: true })).toMatchObject({ deleted: 2 });
});

test('a carried vector can be left out, and a Set is stored as a list', async () => {
  const path = scratch()('n.db');
  await (await indexed(path)).upsert([{ id: 1, text: 'fox', embedding: [1, 2], tags: new Set(['a']) }], {
    vector: false,
  });
  expect(await search(path, 'similar(fox)', { select: ['tags'] })).toEqual([
    { id: '1', score: 1, rank: 1, tags: ['a'] },
  ]);
});
