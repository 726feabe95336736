/** The `lsa` embedder in a database: the fit, folding in, queries and a new fit. */
import Database from 'better-sqlite3';
import { expect, onTestFinished, test } from 'vitest';
import { open, openIndex } from '../../src/index.js';
import { algebra } from '../support/commands.js';
import { failure, range, scratch } from '../support/corpora.js';

const RECORDS = [
  'car engine repair',
  'automobile engine repair',
  'car wheel brake',
  'automobile wheel brake',
  'bread flour oven',
  'cake flour oven sugar',
].map((text, i) => ({ id: `r${i}`, text, tenant: i < 4 ? 'garage' : 'bakery' }));
const SAILING = ['yacht harbour sail', 'boat harbour sail', 'yacht mast'].map((text, i) => ({ id: `s${i}`, text }));
const SHARED = { statistics: 'shared' } as const;
const LSA = { embedder: { kind: 'lsa' } } as const;

async function indexed(records = RECORDS) {
  const path = scratch()('lsa.db');
  const index = await openIndex(path, LSA);
  const report = await index.upsert(records);
  const [corpus, db] = [await open(path), new Database(path)];
  onTestFinished(async () => {
    await Promise.all([corpus.close(), index.close()]);
    db.close();
  });
  const scores = async (text: string, backend = 'sql') => {
    const { rows } = await corpus.run('E @ $q', { params: { q: text }, backend });
    return Object.fromEntries(rows.map(({ id, score }) => [id, score]));
  };
  const stored = () =>
    ['algebra_vectors', 'algebra_lsa'].map((name) => db.prepare(`select * from ${name} order by 1`).all());
  return { path, index, report, corpus, db, scores, stored };
}

test('a search finds a record by a related word, on both backends, and two fits give the same bytes', async () => {
  const { index, report, scores, stored } = await indexed();
  expect(report).toMatchObject({ added: 6, embedded: 6, notes: [] });
  expect(index.contract.embedder).toEqual({ kind: 'lsa', dimensions: 256 });
  const found = await scores('cars');
  expect(found.r1).toBeGreaterThan(0.05);
  expect(found.r4).toBeCloseTo(0, 5);
  expect(await scores('cars', 'kernel')).toEqual(found);
  expect((await scores(RECORDS[2].text)).r2).toBeCloseTo(1, 6);
  expect((await indexed()).stored()).toEqual(stored());
});

test('later records are folded in and change no others, with a note once the model no longer suits them', async () => {
  const { path, scores } = await indexed();
  const before = await scores('cars');
  const index = await openIndex(path);
  onTestFinished(() => index.close());
  expect((await index.upsert([{ id: 'copy', text: 'repair of car engines' }])).notes).toEqual([]);
  expect(await scores('cars')).toEqual({ ...before, copy: expect.closeTo(before.r0, 6) });
  expect((await index.upsert(SAILING)).notes).toEqual([expect.stringMatching(/not know 100% .*--refit/)]);
  expect(Object.keys(await scores('mast'))[0]).toBe('s2');
  const many = range(3).map((i) => ({ id: `m${i}`, text: `car ${'oven '.repeat(i + 1)}` }));
  expect((await index.upsert(many)).notes).toEqual([expect.stringContaining('fitted when there were 6 texts')]);
});

test('a query of unknown words gets a warning, except under within, where it would tell of other tenants', async () => {
  const { corpus } = await indexed();
  const warningsOf = async (on, text: string) => (await on.run(`top(1, similar(${text}))`)).warnings;
  expect(await warningsOf(corpus, 'Yachts oven')).toMatchObject([
    { code: 'unknown_words', message: expect.stringContaining('"yachts"') },
  ]);
  expect(await warningsOf(corpus, 'yachts bread oven')).toEqual([]);
  expect(await warningsOf(corpus.within('tenant == garage', {}, SHARED), 'yachts')).toEqual([]);
});

test("under within, a text query is refused unless every scope has statistics: 'shared'", async () => {
  const { corpus } = await indexed();
  const tenant = corpus.within('tenant == garage');
  const nearest = 'support(top(4, similar(car)))';
  for (const run of [
    tenant.run('similar(car)'),
    tenant.run('E @ $q', { params: { q: 'car' } }),
    tenant.count('threshold(0.5, similar(car))'),
    tenant.compile('similar(car)'),
    tenant.within('ids(r0)', {}, SHARED).run('similar(car)'),
    tenant.within(nearest).run('rows()'),
  ].map(failure))
    expect(await run).toMatchObject({ code: 'inert', hint: expect.stringContaining("statistics: 'shared'") });
  expect(await corpus.within('tenant == garage', {}, SHARED).count('similar(car)')).toBe(4);
  expect(await corpus.within(nearest).count('rows()')).toBe(4);
  const examples = (await tenant.orient()).filter(({ section }) => section === 'example');
  expect(examples).toHaveLength(3);
  for (const { token } of examples) await tenant.run(token);
});

test('a query whose words are in no record has no rows', async () => {
  const { corpus } = await indexed();
  for (const text of ['yachts', '+++', '']) expect((await corpus.run('$text', { params: { text } })).rows).toEqual([]);
});

test('a new fit equals a new database, and a corpus that is already open uses it at once', async () => {
  const { index, scores, stored } = await indexed();
  await index.upsert(SAILING);
  const before = await scores('boat', 'kernel');
  expect(await index.refit()).toMatchObject({ embedded: 9 });
  const fresh = await indexed([...RECORDS, ...SAILING]);
  expect(stored()).toEqual(fresh.stored());
  expect(await scores('boat', 'kernel')).toEqual(await fresh.scores('boat'));
  expect(await scores('boat', 'kernel')).not.toEqual(before);
  expect(await index.upsert(SAILING)).toMatchObject({ unchanged: 3, embedded: 0 });
});

test('a new fit that fails or is stopped changes nothing', async () => {
  const { index, db, stored } = await indexed();
  await index.upsert(SAILING);
  const before = stored();
  const stop = new AbortController();
  const stopped = failure(index.refit({ signal: stop.signal }));
  setImmediate(() => stop.abort(new Error('enough')));
  expect((await stopped).message).toBe('enough');
  db.exec(
    `create trigger full before insert on algebra_vectors when new.id = 's1' begin select raise(abort, 'full'); end`,
  );
  expect((await failure(index.refit())).message).toContain('full');
  expect(stored()).toEqual(before);
});

test('a run whose model is replaced meanwhile stops, so vectors of two fits never mix', async () => {
  const { path, index, db } = await indexed();
  const records = range(300).map((i) => ({ id: `n${i}`, text: `car number ${i}` }));
  const replace = () => db.exec(`update algebra_meta set value = '{"id": "other", "texts": 6}' where key = 'lsa'`);
  expect(await failure(index.upsert(records, { onProgress: replace }))).toMatchObject({ code: 'busy' });
  expect(await index.upsert(records)).toMatchObject({ added: 44, unchanged: 256 });

  const [first, second] = [await openIndex(`${path}2`, LSA), await openIndex(`${path}2`, LSA)];
  const outcomes = await Promise.allSettled([first.upsert(RECORDS), second.upsert(SAILING)]);
  await Promise.all([first.close(), second.close()]);
  expect(outcomes.map((outcome) => outcome.reason?.code ?? 'stored').sort()).toEqual(['busy', 'stored']);
});

test('a database that starts empty is fitted to its first texts', async () => {
  const { index, stored } = await indexed([]);
  await index.upsert(RECORDS);
  expect(stored()).toEqual((await indexed()).stored());
});

test('a lost model is reported, and a new fit restores it', async () => {
  const { index, db, scores } = await indexed();
  const before = await scores('cars');
  db.exec('drop table algebra_lsa');
  expect(await failure(scores('cars'))).toMatchObject({ code: 'inert', hint: expect.stringContaining('refit()') });
  expect(await failure(index.upsert(SAILING))).toMatchObject({ code: 'bad_data' });
  await index.refit();
  expect(await scores('cars')).toEqual(before);
});

test('vectors from anywhere else are kept apart from those of the model', async () => {
  const { path, index } = await indexed();
  const embed = (texts) => texts.map(() => new Float32Array(256).fill(1));
  const [vector] = embed(['']);
  expect((await failure(index.upsert([{ id: 'v', text: 'car', vector }]))).hint).toContain('vector: false');
  expect((await failure(openIndex(path, { ...LSA, embed }))).code).toBe('bad_option');
  expect((await failure(openIndex(path, { embedder: { kind: 'lsa', dimensions: 4096 } }))).message).toContain('1024');
  const own = await open(path, undefined, { embed });
  expect((await failure(own.run('top(1, similar(car))').finally(() => own.close()))).message).toContain(
    'from the lsa embedder',
  );

  const defaultIndex = await openIndex(`${path}2`);
  await defaultIndex.upsert(RECORDS);
  expect((await failure(defaultIndex.refit().finally(() => defaultIndex.close()))).message).toContain('has words');
});

test('the command fits again with no input, and init refuses lsa', async () => {
  const { path } = await indexed();
  expect(JSON.parse((await algebra(['index', path, '--refit', '--json'])).stdout)).toMatchObject({ embedded: 6 });
  const { status, stderr } = await algebra(['init', path, '--embedder', 'lsa', '--print']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('algebra index')]);
});
