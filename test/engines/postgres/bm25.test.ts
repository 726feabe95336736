/** `"ranking": "bm25"` on PostgreSQL. */
import * as fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { runs } from '../../../properties/settings.js';
import { kw } from '../../../src/index.js';
import { corpusOf, range } from '../../support/corpora.js';
import { postgres } from '../../support/servers.js';

const R = { kind: 'relation', relation: 'docs', key: 'id', columns: ['text'], fts: 'english', ranking: 'bm25' };
const rowsOf = (texts: (string | null)[]) => texts.map((text, id) => ({ id, text }));
const corpusWith = (texts: (string | null)[], more = {}) =>
  corpusOf('postgres', rowsOf(texts), { operands: { R: { ...R, ...more } } });

async function reopen(more: object) {
  const corpus = await (await postgres()).open({ R: { ...R, ...more } });
  onTestFinished(() => corpus.close());
  return corpus;
}

const scoresOf = ({ rows }) => Object.fromEntries(rows.map(({ id, score }) => [id, score]));

/** What one term adds to a score, for a term that `matching` of `total` rows have. */
const bm25 = (total: number, matching: number, frequency: number, relativeLength: number) =>
  expect.closeTo(
    (Math.log((total - matching + 0.5) / (matching + 0.5)) * frequency * 2.2) /
      (frequency + 1.2 * (0.25 + 0.75 * relativeLength)),
    12,
  );

test('where both engines make the same tokens, the scores are those of SQLite, in every mode', async () => {
  const word = fc.constantFrom(...'cat cats catalog dog red fox mail Cat big ox tea rain rainy snow'.split(' '));
  const text = fc.option(fc.array(word, { maxLength: 9 }).map((words) => words.join(' ')));
  const texts = [...(await fc.sample(text, { ...runs(1), numRuns: 60 })), 'big big big cat', 'big cat big cats'];
  const [server, sqlite] = [await corpusWith(texts, { fts: 'simple' }), await corpusOf('sql', rowsOf(texts))];
  const item = fc.oneof(
    word,
    word.map((one) => `${one.slice(0, 3)}*`),
    word.map((one) => `-${one}`),
    fc.tuple(word, word).map(([a, b]) => `${a} OR ${b}`),
    fc.tuple(word, word).map(([a, b]) => `"${a} ${b}"`),
  );
  const search = fc.tuple(
    fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => items.join(' ')),
    fc.constantFrom('any', 'all', 'phrase', 'prefix', 'web', 'web'),
  );
  let found = 0;
  for (const [words, mode] of [['big big', 'phrase'], ['"big ca"*', 'web'], ...(await fc.sample(search, runs(40)))]) {
    const expected = (await sqlite.run(kw(words, { mode }))).rows.map(({ id, score }) => [
      id,
      expect.closeTo(score, 12),
    ]);
    expect(scoresOf(await server.run(kw(words, { mode }))), `${mode}: ${words}`).toEqual(Object.fromEntries(expected));
    found += expected.length;
  }
  expect(found).toBeGreaterThan(100);
});

test('by default a rare word outweighs a common one, and ts_rank is a choice', async () => {
  const { ids, execute } = await corpusWith([
    'report report',
    'zebra tea',
    'report tea',
    'report rain',
    'rain',
    'snow',
  ]);
  expect((await ids('kw(zebra report)'))[0]).toBe(1);
  expect((await (await reopen({ ranking: undefined })).run('kw(zebra report)')).rows[0].id).toBe(1);
  const [{ rows }] =
    await execute(`select id, ts_rank(to_tsvector('english', text), 'zebra | report', 1)::float8 as score
    from docs where id < 4`);
  expect(scoresOf(await (await reopen({ ranking: 'ts_rank' })).run('kw(zebra report)'))).toEqual(scoresOf({ rows }));
});

test('stop words have no weight and no length, but keep their place in a phrase', async () => {
  const { run } = await corpusWith(['the state of the art, state of an art', 'state art', 'tea', 'rain', null]);
  const average = 8 / 5;
  expect(scoresOf(await run('kw(state of the art, mode=phrase)'))).toEqual({ 0: bm25(5, 1, 2, 4 / average) });
  expect(scoresOf(await run('kw(the arts)'))).toEqual({ 0: bm25(5, 2, 2, 4 / average), 1: bm25(5, 2, 1, 2 / average) });
  for (const mode of ['any', 'all', 'phrase', 'prefix', 'web'])
    expect((await run(kw('the', { mode }))).rows).toEqual([]);
});

test('a hyphenated word is one term, finished or not', async () => {
  // The parser makes three lexemes of e-mail.
  const { run } = await corpusWith(['e-mail e-mail', 'mail', 'tea'], { fts: 'simple' });
  for (const program of ['kw(e-mail)', 'kw(e-ma, mode=prefix)'])
    expect(scoresOf(await run(program))).toEqual({ 0: bm25(3, 1, 2, 6 / (8 / 3)) });
});

test('in a tsvector column, setweight multiplies an occurrence, and a stripped lexeme counts once', async () => {
  const { execute } = await corpusWith([...range(5).map(() => 'fox fox'), ...range(7).map(() => 'tea rain')]);
  await execute(`alter table docs add words tsvector;
    update docs set words = setweight(to_tsvector('english', text), (array['A', 'B', 'C', 'D'])[id % 4 + 1]::"char");
    update docs set words = strip(words) where id = 4`);
  const corpus = await reopen({ fts: 'words', language: 'english' });
  const average = 23 / 12;
  const expected = { ...[20, 8, 4, 2].map((count) => bm25(12, 5, count, 2 / average)), 4: bm25(12, 5, 1, 1 / average) };
  for (const program of ['kw(fox)', 'kw(fo, mode=prefix)'])
    expect(scoresOf(await corpus.run(program))).toEqual(expected);
});

test('the statistics count only the rows of the selector', async () => {
  const { execute } = await corpusWith(['fox', 'tea', 'rain', 'fox fox fox']);
  await execute('alter table docs add live boolean; update docs set live = id < 3');
  expect(scoresOf(await (await reopen({ selector: { live: true } })).run('kw(fox)'))).toEqual({ 0: bm25(3, 1, 1, 1) });
});

test('above 1,000 rows the average length is estimated, from rows that do not depend on their order', async () => {
  // Lengths grow with the id, so the first or the last rows would be a poor sample.
  const texts = range(3000).map((id) => (id === 0 ? 'fox' : 'tea '.repeat(1 + Math.floor(id / 600))));
  const { run, execute } = await corpusWith(texts);
  const { rows } = await run('kw(fox)');
  const exact = (Math.log(2999.5 / 1.5) * 2.2) / (1 + 1.2 * (0.25 + 0.75 / 3));
  expect(Math.abs(rows[0].score / exact - 1)).toBeLessThan(0.01);
  await execute('update docs set text = text where id % 3 = 0');
  expect((await run('kw(fox)')).rows).toEqual(rows);
});

test('no text is a syntax error, every score is positive, and the same rows match as with ts_rank', async () => {
  const { run } = await corpusWith(["it's e-mail", 'jaguar cat', 'a\\b "cat" config.yaml', 'http://x.org/a-b?c', '']);
  const tsRank = await reopen({ ranking: 'ts_rank' });
  const unit = fc.constantFrom(...`"'-*:&|!(\\{\0, `, ' ', '\ud800', 'cat', 'jag', 'OR', 'e-m', "it's", 'x.org');
  const many = `cat OR ${range(200).join('* OR w')}`;
  let found = 0;
  for (const text of [many, 'cat\ud800', ...(await fc.sample(fc.string({ unit, maxLength: 5 }), runs(12)))]) {
    for (const mode of ['any', 'prefix', 'web']) {
      const scores = scoresOf(await run(kw(text, { mode })));
      expect(Object.keys(scores), text).toEqual(Object.keys(scoresOf(await tsRank.run(kw(text, { mode })))));
      for (const score of Object.values(scores)) expect(score).toBeGreaterThan(0);
      found += Object.keys(scores).length;
    }
  }
  expect(found).toBeGreaterThan(5);
});

test('a word with a slash finds the path and its parts, and excludes both', async () => {
  const { ids } = await corpusWith(['edit src/main now', 'edit src main', 'edit http://x.org/a-b', 'edit tcp/ip']);
  const found = async (text: string, mode: string) => (await ids(kw(text, { mode }))).sort();
  for (const mode of ['any', 'all', 'phrase', 'prefix', 'web']) {
    expect(await found('src/main', mode), mode).toEqual([0, 1]);
    expect(await found('http://x.org/a-b', mode), mode).toEqual([2]);
  }
  expect(await found('tcp/i', 'prefix')).toEqual([3]);
  expect(await found('edit -src/main', 'web')).toEqual([2, 3]);
});

test('what matches differs from SQLite as the manual says', async () => {
  const texts = ['café', 'edit config.yaml', 'ann@example.com', 'the end', 'src/main'];
  const [server, sqlite] = [await corpusWith(texts), await corpusOf('sql', rowsOf(texts), { tokenizer: 'porter' })];
  for (const [id, word] of ['cafe', 'config', 'ann', 'the', 'main'].entries())
    expect([await server.ids(kw(word)), await sqlite.ids(kw(word))], word).toEqual([[], [id]]);
  for (const [id, text] of texts.entries()) expect(await server.ids(kw(text))).toEqual([id]);
});
