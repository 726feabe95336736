/** The layouts in which other tools export records. */
import { rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { nameFlags } from '../../src/indexing/option-names.js';
import { readDate } from '../../src/indexing/spellings.js';
import { algebraJson } from '../support/commands.js';
import { failure, range } from '../support/corpora.js';
import { indexFile, indexFiles, jsonLines } from '../support/index-files.js';

// These cases check the messages as the command words them.
nameFlags();

const RECORDS = [
  { id: '1', text: 'red fox, running', n: 2.5 },
  { id: '2', text: 'blue jay', n: null },
];
const CSV = 'id,text,n\n1,"red fox, running",2.5\n2,blue jay,\n';
const LISTS = { id: [1, 2], text: RECORDS.map(({ text }) => text), n: [2.5, null] };
const parquet = (columns, options = {}) =>
  Buffer.from(
    parquetWriteBuffer({ columnData: Object.entries(columns).map(([name, data]) => ({ name, data })), ...options }),
  );
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

test.each([
  ['nan.jsonl', jsonLines(...RECORDS).replace('null', 'NaN')],
  ['by-column.json', JSON.stringify(mapValues(LISTS, (list) => ({ ...list })))],
  ['by-index.json', JSON.stringify({ ...RECORDS })],
  ['by-id.json', JSON.stringify(Object.fromEntries(RECORDS.map(({ id, ...rest }) => [id, rest])))],
  ['split.json', JSON.stringify({ columns: ['id', 'text', 'n'], index: [0, 1], data: RECORDS.map(Object.values) })],
  ['lists.json', JSON.stringify(LISTS)],
  [
    'mongo.json',
    jsonLines(
      ...RECORDS.map(({ id, text, n }) => ({ _id: { $oid: id }, text, n: { $numberDouble: `${n ?? 'NaN'}` } })),
    ),
  ],
  ['fenced.csv', `Here is the table:\n\n\`\`\`csv\n${CSV}\`\`\`\n\nAsk if you "need more.`],
  ['fenced.json', `\`\`\`json\n${JSON.stringify(RECORDS)}\n\`\`\`\n`],
  ['a.csv.gz', gzipSync(CSV)],
  ['unmarked.jsonl', gzipSync(jsonLines(...RECORDS))],
  ['snappy.parquet', parquet(LISTS, { rowGroupSize: 1 })],
  ['gzip.parquet', parquet(LISTS, { codec: 'GZIP', compressors: { GZIP: gzipSync } })],
  ['headerless.csv', CSV.replace(/.*\n/, ''), { columns: ['id', 'text', 'n'] }],
  ['renamed.csv', `a;b\n${CSV.replace(/.*/, 'x,y,z')}`, { header: 2, columns: ['id', 'text', 'n'] }],
])('%s', async (name, content, options = {}) => {
  expect((await indexFile(name, content, options)).rows()).toEqual(RECORDS);
});

test("MongoDB's dates and long integers, also inside objects", async () => {
  const at = { $date: { $numberLong: '86400000' } };
  const record = {
    _id: { $oid: 'ab12' },
    text: 'NaN',
    at,
    meta: { by: { $oid: 'cd' }, n: { $numberLong: '9007199254740993' } },
  };
  expect((await indexFile('a.json', jsonLines(record))).rows()).toEqual([
    { id: 'ab12', text: 'NaN', at: '1970-01-02', meta: '{"by":"cd","n":9007199254740993}' },
  ]);
});

test('Parquet gives vectors, times, lists and whole numbers', async () => {
  const columns = {
    id: [9007199254740993n],
    text: ['fox'],
    emb: [[0.5, 0.25]],
    at: [new Date(0)],
    tags: [['a']],
    n: [Number.NaN],
  };
  const { rows, db } = await indexFile('a.parquet', parquet(columns), { vector: 'emb' });
  expect(rows()).toEqual([{ id: '9007199254740993', text: 'fox', at: '1970-01-01', tags: '["a"]', n: null }]);
  expect(db.prepare('select hex(vector) from algebra_vectors').pluck().get()).toBe('0000003F0000803E');
});

test.each([
  ['a.tsv', 'q1\tred fox, running\nq2\tblue jay, sitting\n', {}, { id: 'q1', text: 'red fox, running' }],
  ['a.csv', 'red fox\nblue jay\n', { header: false, id: false }, { id: 'a.csv#1', text: 'red fox' }],
  ['a.csv', 'x,fox,3\n', { header: false, id: 'column_1', text: 'column_2' }, { id: 'x', text: 'fox', column_3: 3 }],
  ['a.csv', '"Net\nweight",id,text\n3,1,fox\n', {}, { id: '1', text: 'fox', net_weight: 3 }],
  ['a.csv', 'Report,2026\nsku,text\nA,fox\n', { id: false }, { id: 'a.csv#1', text: 'fox', sku: 'A' }],
  ['a.csv', '"Stray title\nid,text\n1,"fox"\n', {}, { id: '1', text: 'fox' }],
  ['a.csv', '```csv\nid,text\n1,"a\n```\nb"\n```', {}, { id: '1', text: 'a\n```\nb' }],
])('the header of %s: %j', async (name, content, options, first) => {
  expect((await indexFile(name, content, options)).rows()[0]).toEqual(first);
});

test.each([
  'from,kind,body\nMo,text,a fox\nJo,image,a jay\n',
  'from,kind,body\nMo,image,a fox\nJo,text,a jay\nAl,text,an owl\n',
  'from,kind,body\nMo,image,\nJo,image,a jay\nAl,text,an owl\n',
])('a value that is a field name does not make its row the header: %j', async (content) => {
  expect((await failure(indexFile('a.csv', content, { id: false }))).hint).toContain('The fields are from, kind, body');
});

test.each([
  ['a.pdf', '%PDF-1.7', 'a PDF', 'pdftotext'],
  ['a.docx', 'PK\x03\x04', 'word processor', 'Markdown'],
  ['a.xlsx', 'PK\x03\x04', 'a spreadsheet', 'CSV'],
  ['a.html', '<p>x', 'HTML', 'Markdown'],
  ['a.npy', 'x', 'NumPy', 'Parquet'],
  ['misnamed.csv', '%PDF-1.7', 'a PDF', 'pdftotext'],
  ['two.csv', `\`\`\`csv\n${CSV}\`\`\`\nMore:\n\`\`\`csv\n${CSV}\`\`\``, 'line 7: a second code fence', 'own'],
  ['cut.csv.gz', gzipSync(CSV).subarray(0, 30), 'gzip file is damaged', 'cut short'],
  ['cut.parquet', parquet(LISTS).subarray(0, 60), 'could not be read as Parquet', 'cut short'],
  [
    'a.csv',
    Buffer.concat([Buffer.from('id,text\n1,café '), Buffer.from([0xf1, 0x0a])]),
    'line 2: this is not UTF-8',
    '--encoding',
  ],
  ['a.jsonl', '{"id": {"a": 1}, "text": "t"}\n{"id": 2}', 'the id {…} is neither', '--no-id'],
])('%s is refused with its cause', async (name, content, message, hint) => {
  expect(await failure(indexFile(name, content))).toMatchObject({
    code: 'bad_input',
    message: expect.stringContaining(message),
    hint: expect.stringContaining(hint),
  });
});

test.each([
  '{0.5,2}',
  '(0.5, 2.0)',
  '[np.float32(0.5), np.float32(2.0)]',
  'array([0.5, 2. ], dtype=float32)',
  'tensor([0.5000, 2.0000])',
  '[5.e-01 2.e+00]',
])('the vector %s', async (vector) => {
  const { db } = await indexFile('a.csv', `id,text,embedding\n1,t,"${vector}"`);
  expect(db.prepare('select hex(vector) from algebra_vectors').pluck().get()).toBe('0000003F00000040');
});

test('a vector of 64-bit integers, as Parquet gives them', async () => {
  const { index, db } = await indexFiles();
  await index.upsert([{ id: 1, vector: [1n, 2n] }]);
  expect(db.prepare('select hex(vector) from algebra_vectors').pluck().get()).toBe('0000803F00000040');
});

test('a vector that NumPy cut short is refused, and an unused vector or text is noted', async () => {
  for (const cut of ['[0.1 0.2 ... 0.3]', '[1. 2. ... 3.]', 'array([1., ..., 3.])'])
    expect((await failure(indexFile('a.csv', `id,text,vector\n1,t,"${cut}"`))).message).toContain(
      'NumPy left numbers out',
    );
  expect((await indexFile('a.csv', 'id,text,title_emb\n1,t,"[1, 2]"')).notes).toContain('--vector title_emb');
  expect((await indexFile('a.csv', 'id,body,vector\n1,fox,"[1, 2]"')).notes).toContain('--text body');
});

test('a vector field that the database holds as a text column stays one', async () => {
  const { add, write, column } = await indexFile('a.csv', 'id,text,embedding\n1,t,pending');
  write({ 'a.csv': 'id,text,embedding\n1,t,"{1,2}"' });
  expect(await add('a.csv')).toMatchObject({ updated: 1 });
  expect(column('embedding')).toEqual(['{1,2}']);
});

test.each([
  'Fri Feb 03 04:05:06 +0000 2023',
  'Fri Feb  3 04:05:06 2023',
  'Fri Feb 3 04:05:06 UTC 2023',
  'Fri Feb 3 05:05:06 2023 +0100',
  'Fri Feb 03 2023 05:05:06 GMT+0100 (Central European Standard Time)',
  'Thu, 02 Feb 2023 23:05:06 EST',
  '03/Feb/2023:04:05:06 +0000',
  '2023-02-03 05:05:06 +0100 CET',
  '1675397106000000',
])('the time %s', (written) => {
  expect(readDate(written, 'dmy')).toBe('2023-02-03T04:05:06Z');
});

test("a column of a spreadsheet's serial dates is noted, whatever its name", async () => {
  const { notes } = await indexFile('a.csv', 'id,text,sold,price\n1,t,45000,45000\n2,t,45100,900');
  expect(notes.match(/--type \S+/g)).toEqual(['--type sold=time']);
});

test('if every row is bad, the error says so, and like notes are counted', async () => {
  const records = range(150).map(() => ({ id: null, text: 't' }));
  expect(await failure(indexFile('a.jsonl', jsonLines(...records), { skipBadRows: true }))).toMatchObject({
    message: expect.stringMatching(/the row has no id, and every row of .* was bad/),
    hint: expect.stringContaining('--no-id'),
  });
  const { report } = await indexFile('a.jsonl', jsonLines(...records, { id: 1, text: 't', 'Cost (€)': 3 }), {
    skipBadRows: true,
  });
  expect(report.notes).toEqual([
    expect.stringMatching(/line 1 was left out: the row has no id\. The same goes for 149 more, 150 in all: line 2; /),
    'In a program, write this column in backquotes: `cost_(€)`.',
  ]);
});

const DAYS = { 'a/day.csv': 'text\none\ntwo', 'b/day.csv': 'text\nthree' };

test('numbered rows of files with one name get ids of their own, and keep them', async () => {
  for (const runs of [[['a/day.csv', 'b/day.csv']], ['a/day.csv', 'b/day.csv']]) {
    const { add, at, column } = await indexFiles(DAYS);
    for (const names of runs) await add(names, { id: false });
    expect(column('id')).toEqual(['day.csv#1', 'day.csv#2', 'b/day.csv#1']);
    expect(await add(['b/day.csv', 'a/day.csv'], { id: false })).toMatchObject({ unchanged: 3 });
    rmSync(at('a'), { recursive: true });
    await add('a/day.csv', { prune: true });
    expect(await add('b/day.csv', { id: false })).toMatchObject({ unchanged: 1 });
  }
});

test('where one file once overwrote part of another, each keeps its ids and the lost row returns', async () => {
  const { add, db, rows } = await indexFiles(DAYS);
  await add('a/day.csv', { id: false });
  db.exec("update algebra_records set algebra_origin = 'file:b/day.csv', text = 'three' where id = 'day.csv#1'");
  await add('.', { id: false, glob: '*.csv' });
  expect(rows().map(Object.values)).toEqual([
    ['day.csv#1', 'three'],
    ['day.csv#2', 'two'],
    ['a/day.csv#1', 'one'],
  ]);
});

test('a file that was moved keeps the ids of its numbered rows', async () => {
  const { add, at, write, column } = await indexFiles(DAYS);
  await add('a/day.csv', { id: false });
  rmSync(at('a'), { recursive: true });
  write({ 'c/day.csv': DAYS['a/day.csv'] });
  await add('c/day.csv', { id: false });
  expect(column('id')).toEqual(['day.csv#1', 'day.csv#2']);
});

test('standard input is read in any format, and one stream does not overwrite the rows of another', async () => {
  const { at, column } = await indexFiles();
  const pipe = (input, ...flags: string[]) => algebraJson(['index', at('n.db'), '-', ...flags], { input });
  expect(await pipe(gzipSync('text\nfox'), '--no-id')).toMatchObject({ added: 1, notes: [] });
  await pipe(jsonLines({ text: 'jay' }), '--no-id');
  await pipe('# Owl');
  expect(column('text')).toEqual(['fox', 'jay', '# Owl']);
});
