import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { embedWords } from '../../src/embed/words/embed.js';
import { algebraTool, fromRecords, open, openIndex } from '../../src/index.js';
import { algebra, algebraJson } from '../support/commands.js';
import { failure, range, scratch } from '../support/corpora.js';

const WORDS = { kind: 'words', version: 1, dimensions: 480 };
const RECORDS = [
  { id: 'a', text: 'The budgets were approved.' },
  { id: 'b', text: 'A red fox' },
];
const CSV = 'id,text\na,The budgets were approved.\nb,A red fox';

function computeCosine(left: string, right: string, dimensions?: number): number {
  const rightVector = embedWords(right, dimensions);
  return embedWords(left, dimensions).reduce((total, value, j) => total + value * rightVector[j], 0);
}

const readContract = (path: string) => JSON.parse(readFileSync(`${path}.algebra.json`, 'utf8'));

describe('the words embedder', () => {
  test.each([
    ['What are the chemical reactions of chemicals? Use one.', 480, 'd92afe6e0047cb94'],
    ['getInvoiceTotal(max_rows) HTTPServer v1.2.3 C++ E4021', 480, '6c5f9f0842719708'],
    ['我们用Docker部署 서울에서 Łódź Straße كِتَابٌ हिन्दी ＡＢＣ документы', 480, '0ffb07e9a3e081b4'],
    ['to be or not to be', 1100, 'de47b8656021f765'],
  ])('version 1 gives the same bits for %s', (text, dimensions, expected) => {
    expect(createHash('sha256').update(embedWords(text, dimensions)).digest('hex').slice(0, 16)).toBe(expected);
  });

  test.each([
    ['She was hiking in the mountains', 'hikes', 'swims'],
    ['function getInvoiceTotal(order)', 'invoice total', 'payment'],
    ['const MAX_ROW_COUNT', 'maxRowCount', 'minColumnWidth'],
    ['error E4021 in build', 'e4021', 'E4022'],
    ['pi is 3.14', '3.14', '2.71'],
    ['Vitamin D', 'D', 'C'],
    ['written in C++', 'C++', 'C#'],
    ['Привет, мир', 'МИР', 'дом'],
    ['καλημέρα κόσμος', 'ΚΟΣΜΟΣ', 'σπίτι'],
    ['मेरा नाम', 'नाम', 'नीम'],
    ['كِتَابٌ جديد', 'كتاب', 'بيت'],
    ['我们用Docker部署数据库', '数据库', '天气'],
    ['서울에서 살아요', '서울', '부산'],
    ['ภาษาไทยง่าย', 'ไทย', 'ฝน'],
    ['Straße in Łódź', 'lodz strasse', 'Kraków'],
    ['ﬁnan\u00adcial report', 'financial', 'legal'],
    ['to be or not to be', 'not to be', 'the who'],
  ])('in %s, finds %s and not %s', (text, matching, unrelated) => {
    expect(computeCosine(text, matching)).toBeGreaterThan(0.3);
    // The cosine of unrelated texts has a standard deviation of 1 / √480.
    expect(Math.abs(computeCosine(text, unrelated))).toBeLessThan(4 / Math.sqrt(480));
  });

  test('no unrelated word comes near a match', () => {
    const scores = range(5000).map((i) => computeCosine('budget', `w${i.toString(36)}`));
    expect(Math.max(...scores)).toBeLessThan(0.25);
  });

  test('stop words hardly count, word order does not count, and inflections with one prefix are related', () => {
    expect(computeCosine('what is the refund policy', 'refund policy')).toBeGreaterThan(0.99);
    expect(embedWords('red fox, blue jay')).toEqual(embedWords('jay blue fox red'));
    expect(computeCosine('документы', 'документов', 8192)).toBeCloseTo(0.25, 1);
  });

  test('a text with no letter or digit gets the zero vector', () => {
    for (const text of ['', ' +++ ', '\ud83d']) expect(embedWords(text)).toEqual(new Float32Array(480));
  });

  test('is the default of openIndex and fromRecords, and a score does not depend on other rows', async () => {
    const path = scratch()('notes.db');
    const index = await openIndex(path);
    await index.upsert(RECORDS);
    const stored = await index.corpus.run('top(1, similar(budget))').finally(() => index.close());
    expect(readContract(path).embedder).toEqual(WORDS);
    expect(stored.rows[0].id).toBe('a');
    expect((await (await fromRecords(RECORDS.slice(0, 1))).run('top(1, similar(budget))')).rows).toEqual(stored.rows);
  });

  test('an unknown version is refused in an option, a contract and a database', async () => {
    const path = scratch()('notes.db');
    const embedder = { ...WORDS, version: 2 };
    const index = await openIndex(path);
    await index.upsert(RECORDS).finally(() => index.close());
    new Database(path).exec(`update algebra_meta set value = replace(value, '"version":1', '"version":2')`).close();
    const reopened = await openIndex(path);
    const errors = [
      await failure(openIndex(`${path}2`, { embedder })),
      await failure(fromRecords(RECORDS, { embedder })),
      await failure(open(path, { ...readContract(path), embedder })),
      await failure(reopened.upsert([{ id: 'c', text: 'new' }]).finally(() => reopened.close())),
    ];
    for (const { message } of errors) expect(message).toContain('Unknown version 2 of the words embedder');
  });

  test('index uses it for a new database, and a database keeps hash with no flag or with only --dimensions', async () => {
    const at = scratch();
    writeFileSync(at('a.csv'), CSV);
    expect((await algebra(['index', at('new.db'), at('a.csv')])).stderr).toContain('matches words, not meaning');
    expect(readContract(at('new.db')).embedder).toEqual(WORDS);
    const embedder = { kind: 'hash', dimensions: 64 };
    const index = await openIndex(at('old.db'), { embedder });
    await index.upsert(RECORDS.slice(0, 1)).finally(() => index.close());
    for (const flags of [[], ['--dimensions', '64']]) {
      expect(await algebraJson(['index', at('old.db'), at('a.csv'), ...flags])).not.toHaveProperty('error');
      expect(readContract(at('old.db')).embedder).toEqual(embedder);
    }
  });
});

describe('the embedder none', () => {
  const embedder = { kind: 'none' };

  async function expectKeywordsOnly(corpus) {
    expect(Object.keys(corpus.operands)).toEqual(['R']);
    expect((await corpus.run('kw(budget)')).rows.map(({ id }) => id)).toEqual(['a']);
    expect((await failure(corpus.run('similar(budget)'))).message).toContain('similar needs an embedder');
    expect(algebraTool(corpus).description).not.toMatch(/similar|diverse/);
    const examples = (await corpus.orient()).filter(({ section }) => section === 'example');
    expect(examples.length).toBeGreaterThan(0);
    for (const { token } of examples) await corpus.run(token);
  }

  test('fromRecords gives keywords and no matrix', async () => {
    const corpus = await fromRecords(RECORDS.slice(1), { embedder });
    expect(await corpus.upsert(RECORDS)).toMatchObject({ added: 1, embedded: 0 });
    await expectKeywordsOnly(corpus);
    expect((await failure(corpus.upsert([{ id: 'v', vector: [1] }]))).message).toContain('stores no vectors');
  });

  test('an index stores no vectors, keeps the setting, and refuses another embedder', async () => {
    const path = scratch()('notes.db');
    const index = await openIndex(path, { embedder, fields: { year: 'integer' } });
    await index.upsert(RECORDS);
    await expectKeywordsOnly(index.corpus).finally(() => index.close());

    const reopened = await openIndex(path);
    expect(await reopened.upsert(RECORDS)).toMatchObject({ unchanged: 2, embedded: 0 });
    expect(await reopened.update('b', { text: 'A blue jay' })).toMatchObject({ updated: 1, embedded: 0 });
    expect((await failure(reopened.upsert([{ id: 'v', vector: [1] }]))).message).toContain('stores no vectors');
    await reopened.close();
    const corpus = await open(path);
    await expectKeywordsOnly(corpus).finally(() => corpus.close());

    for (const options of [{ embedder: { kind: 'words' } }, { embed: (texts) => texts.map(() => [1]), force: true }]) {
      const other = await openIndex(path, options);
      const error = await failure(other.upsert(RECORDS).finally(() => other.close()));
      expect(error.message).toContain('was indexed with {"kind":"none"}');
    }
    const database = new Database(path);
    expect(database.prepare('select count(*) from algebra_vectors').pluck().get()).toBe(0);
    database.close();
  });

  test('the command suggests a keyword search, and writes types with no matrix', async () => {
    const at = scratch();
    writeFileSync(at('a.csv'), CSV);
    const { stdout } = await algebra(['index', at('n.db'), at('a.csv'), '--embedder', 'none']);
    expect(stdout).toContain("'top(5, kw(your words))'");
    const types = await algebra(['types', at('n.db')]);
    expect(types.stdout).toContain('algebra_records');
    expect(types.stdout).not.toContain('algebra_vectors');
  });
});
