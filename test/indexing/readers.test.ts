/** Files as people save them give the records of a clean file, or an error that names the line and the flag. */
import { writeFileSync } from 'node:fs';
import Database from 'better-sqlite3';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { openIndex } from '../../src/index.js';
import { nameFlags } from '../../src/indexing/option-names.js';
import { chunksOf } from '../../src/indexing/read/chunks.js';
import { readDate, readNumber } from '../../src/indexing/spellings.js';
import { failure, range, scratch } from '../support/corpora.js';

// These cases check the messages as the command words them.
nameFlags();

async function read(name: string, content: string | Buffer, options = {}) {
  const [path, db] = [scratch()(name), new Database(':memory:')];
  writeFileSync(path, content);
  const { notes } = await (await openIndex(db)).add(path, options);
  const rows = db.prepare('select * from algebra_records order by id').safeIntegers().all();
  const narrow = (value) => (typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value);
  const own = (row) =>
    Object.fromEntries(
      Object.entries(row).flatMap(([key, value]) => (key.startsWith('algebra_') ? [] : [[key, narrow(value)]])),
    );
  return { rows: rows.map(own), notes: notes.join('\n') };
}

const CLEAN =
  'id,text,unit_price,sold_on\n007,"Café, “très” bon",1234.5,2026-03-14\n010,"Two\nlines",0.25,2026-01-02\n';
const RECORDS = [
  { id: '007', text: 'Café, “très” bon', unit_price: 1234.5, sold_on: '2026-03-14' },
  { id: '010', text: 'Two\nlines', unit_price: 0.25, sold_on: '2026-01-02' },
];
const LINES = RECORDS.map((record) => JSON.stringify(record)).join('\n');
const dates = (first: string, second: string) => CLEAN.replace('2026-03-14', first).replace('2026-01-02', second);

test.each(
  Object.entries({
    'clean.csv': CLEAN,
    'mark.csv': `\ufeff${CLEAN}`,
    'utf16le.csv': iconv.encode(CLEAN, 'utf-16le', { addBOM: true }),
    'utf16be-unmarked.csv': iconv.encode(CLEAN, 'utf-16be'),
    'windows.csv': iconv.encode(CLEAN.replaceAll('\n', '\r\n'), 'windows-1252'),
    'old-mac.csv': CLEAN.replaceAll('\n', '\r'),
    'german.csv':
      'sep=;\nid;text;unit_price;sold_on\n007;Café, “très” bon;1.234,50;14.03.2026\n010;"Two\nlines";0,25;2.1.2026',
    'tabs.tsv':
      'id\ttext\tunit_price\tsold_on\n007\tCafé, “très” bon\t1,234.50\t2026/03/14\n010\t"Two\nlines"\t.25\t2026/01/02\n',
    'header.CSV': CLEAN.replace(/.*/, ' ID , Text,Unit Price, SOLD ON '),
    'title.csv': `Sales, "first" quarter,,\n\n${CLEAN}`,
    'gaps.csv': `${CLEAN.replace('\n010', '\n\n,,,\n010')},,,\n \n`,
    'formula-ids.csv': CLEAN.replace('007', '="007"'),
    'day-first.csv': dates('14/03/2026', '02/01/2026'),
    'month-first.csv': dates('3/14/26', '1/2/26'),
    'worded.csv': dates('"March 14th, 2026"', '02-Jan-26'),
    'lines.jsonl': `\ufeff${LINES.replace('\n', '\r\n\r\n')}`,
    'lines.json': LINES,
    'array.json': JSON.stringify(RECORDS, null, 2),
    'array.jsonl': JSON.stringify(RECORDS),
    'embeddings.json': JSON.stringify({ embeddings: RECORDS }),
    'wrapped.json': JSON.stringify({ count: 2, items: RECORDS }),
  }),
)('%s', async (name, content) => {
  expect((await read(name, content)).rows).toEqual(RECORDS);
});

const numbered = (...cells: string[]) => `id,text,x\n${cells.map((cell, i) => `${i},t,${cell}\n`).join('')}`;

// The file, what the error says, its flag, the option that settles it, and the x of the first row then.
test.each([
  [
    'a.csv',
    numbered('03/04/2026', '05/06/2026'),
    'line 2: "03/04/2026" in x could be 2026-04-03 or 2026-03-04',
    '--date-order',
    { dateOrder: 'mdy' },
    '2026-03-04',
  ],
  [
    'a.csv',
    numbered('"1,234"'),
    'line 2: "1,234" in x could be 1234 or 1.234',
    '--decimal',
    { decimal: 'point' },
    1234,
  ],
  [
    'a.csv',
    'id;text;x\n1;t;1.234',
    'line 2: "1.234" in x could be 1.234 or 1234',
    '--decimal',
    { decimal: 'comma' },
    1234,
  ],
  [
    'a.csv',
    numbered('1', '2', '3x', '4'),
    'line 4: "3x" in x is not a number',
    '--type x=text',
    { types: { x: 'text' } },
    '1',
  ],
  [
    'a.csv',
    numbered('2026-01-01', '2026-01-02', '2026-02-30'),
    'line 4: "2026-02-30" in x is not a date',
    '--type x=text',
    { types: { x: 'text' } },
    '2026-01-01',
  ],
  [
    'a.csv',
    'id,text,x\n1,"a\nb",1\n\n1,t,2',
    'line 5: the id "1" was already used in',
    '--duplicates',
    { duplicates: 'last' },
    2,
  ],
  [
    'a.csv',
    'id,text,x\n1,t,1\n1,t,2',
    'line 3: the id "1" was already used in',
    '--duplicates',
    { duplicates: 'first' },
    1,
  ],
  [
    'a.csv',
    'id,text,x\n1,one, two,3\n2,t,4',
    'line 2: the row has 4 cells, and the header has 3',
    '--skip-bad-rows',
    { skipBadRows: true },
    4,
  ],
  ['a.csv', 'id,text,x\n,t,3\n2,t,4', 'line 2: the row has no id', '--skip-bad-rows', { skipBadRows: true }, 4],
  ['a.tsv', 'id\ttext\tx\n1\t"open\t5\n2\tt\t6\n', 'line 2: a quote opens here', '--no-quotes', { quotes: false }, 5],
  [
    'a.tsv',
    'id\ttext\tx\n1\t"open\t5\n2\ta "word" more\t6\n',
    'line 2: a quote opens here',
    '--no-quotes',
    { quotes: false },
    5,
  ],
  ['a.csv', 'sku,text,x\n1,t,7', 'line 2: there is no field called id', '--no-id', { id: false }, 7],
  [
    'a.csv',
    'id,title,body,x\n1,a,b,7',
    'line 2: there is no field called text',
    '--text',
    { text: ['title', 'body'] },
    7,
  ],
  [
    'a.csv',
    iconv.encode(numbered('Привет'), 'windows-1251'),
    'line 2: this is not UTF-8 text',
    '--encoding',
    { encoding: 'windows-1251' },
    'Привет',
  ],
  [
    'a.jsonl',
    '{"id": 1, "text": "t", "x": 1}\n{"id": 2, text}\n',
    'line 2: this is not JSON',
    '--skip-bad-rows',
    { skipBadRows: true },
    1,
  ],
  [
    'a.json',
    '[\n{"id": 1, "text": "}", "x": 1},\n{"id": 1.5, "text": "t"}]',
    'line 3: the id 1.5 is neither text nor a whole number',
    '--skip-bad-rows',
    { skipBadRows: true },
    1,
  ],
  ['a.dat', numbered('8'), 'its name does not say what it holds', '--format', { format: 'csv' }, 8],
])('%s: %j', async (name, content, said, flag, settling, x) => {
  const error = await failure(read(name, content));
  expect(error).toMatchObject({
    code: 'bad_input',
    message: expect.stringContaining(said),
    hint: expect.stringContaining(flag),
  });
  expect(error.message).toContain(name);
  expect((await read(name, content, settling)).rows[0].x).toBe(x);
});

test.each([
  ['a.json', '[{"id": 1, "text": "t"},\n{"id": 2, "te', 'line 2: the file ends before this is closed'],
  ['a.json', '[{"id": 1, "text": "t"}', 'line 1: the file ends before this is closed'],
  ['a.csv', 'id,text,Text\n1,a,b', 'two fields are both called "text"'],
  [
    'a.csv',
    Buffer.concat([Buffer.from('id,text\n1,é\n'), Buffer.from('2,é\n', 'latin1')]),
    'line 3: this is not UTF-8 text',
  ],
])('%s is refused: %j', async (name, content, said) => {
  expect((await failure(read(name, content))).message).toContain(said);
});

test('whatever is assumed, renamed or left out is noted', async () => {
  const file = 'Report\nid,text,score,price,created,n\n1,é,5,$3,46095,n/a\n2,,6,$4,46096,2\n3,short';
  const { rows, notes } = await read('a.csv', iconv.encode(file, 'windows-1252'));
  expect(rows[0]).toEqual({ id: '1', text: 'é', source_score: 5, price: '$3', created: 46095, n: null });
  for (const said of [
    'read as Windows-1252',
    'the header is on line 2',
    'stored as source_score',
    'Take out the unit',
    '--type created=time',
    '"n/a" in n was read as no value',
    'line 4 has no text',
    'line 5 has fewer cells',
  ])
    expect(notes).toContain(said);
  expect((await read('a.csv', file, { types: { created: 'time' } })).rows[0].created).toBe('2026-03-14');
});

test('codes stay text, large integers keep their digits, and nested values stay JSON', async () => {
  const { rows } = await read(
    'a.csv',
    'id,text,zip,phone,big,ok\n1,t,01234,+4912345678,9007199254740993,TRUE\n2,t,98765,+4987654321,1,false',
  );
  expect(rows[0]).toEqual({ id: '1', text: 't', zip: '01234', phone: '+4912345678', big: 9007199254740993n, ok: 1 });
  const json = await read(
    'a.jsonl',
    '{"id": 12345678901234567890, "text": "1234567890123456,", "n": 9007199254740993, "zip": "98765", "imageId": ["a"]}',
  );
  expect(json.rows).toEqual([
    { id: '12345678901234567890', text: '1234567890123456,', n: 9007199254740993n, zip: '98765', imageId: '["a"]' },
  ]);
});

test('a line break or a character that falls between two reads of the file is whole', async () => {
  for (const padding of range(4)) {
    const text = `${'x'.repeat(65_520 + padding)}é\r\n😀`;
    expect((await read('a.csv', `id,text\r\n1,"${text}"\r\n`)).rows).toEqual([
      { id: '1', text: text.replace('\r', '') },
    ]);
  }
});

test.each([
  ['2026-03-04T10:00:00+02:00', '2026-03-04T08:00:00Z'],
  ['2026-03-04 10:00:00.25', '2026-03-04T10:00:00.250Z'],
  ['3/4/2026 12:05 AM', '2026-03-04T00:05:00Z'],
  ['Wed, 04 Mar 2026 13:00:00 GMT', '2026-03-04T13:00:00Z'],
  ['Sept. 4, 1969 at 1:30 p.m.', '1969-09-04T13:30:00Z'],
  ['2026-02-29', undefined],
  ['1.2.3', undefined],
])('the date %s', (written, expected) => {
  expect(readDate(written, 'mdy')).toBe(expected);
});

test('numbers', () => {
  expect(['−1\u202f234,5', '1,5e3', '12,34,5', '007', '-'].map((text) => readNumber(text, 'comma'))).toEqual([
    '-1234.5',
    '1.5e3',
    undefined,
    undefined,
    undefined,
  ]);
});

test('chunks keep every word in order, start at headings, and do not take code for one', () => {
  const text = `# Title\n\n## One\nFirst.\n\n\`\`\`sh\n# not a heading\n\nls\n\`\`\`\n\n## Two\n\n${'A sentence here. '.repeat(30)}\n\n${'😀'.repeat(200)}`;
  const chunks = [...chunksOf(text, true, 101)];
  expect(chunks[0]).toEqual({
    heading: 'One',
    text: '# Title\n\n## One\n\nFirst.\n\n```sh\n# not a heading\n\nls\n```',
  });
  expect(chunks[1]).toMatchObject({ heading: 'Two', text: expect.stringMatching(/^## Two\n\nA sentence.*here\.$/) });
  expect(
    chunks
      .map((chunk) => chunk.text)
      .join('')
      .replace(/\s/g, ''),
  ).toBe(text.replace(/\s/g, ''));
  expect(chunks.filter((chunk) => chunk.text.length > 101 || !chunk.text.isWellFormed())).toEqual([]);
});

test('a list or a version that looks like a number stays text, and does not change the other fields', async () => {
  const { rows } = await read('a.csv', 'id,text,w,tags,version,sku\n1,a,1.234,"1,2",1.10,1E5\n2,b,2.500,"3,4",1.1,2E3');
  expect(rows.map(({ w }) => w)).toEqual([1.234, 2.5]);
  expect(rows[0]).toMatchObject({ tags: '1,2', version: '1.10', sku: '1E5' });
  expect((await read('a.csv', 'id,text,conversion\n1,a,1.10')).rows[0].conversion).toBe(1.1);
});

test('only an object that is the whole file, and no record itself, is taken for a wrapper', async () => {
  const first = '{"id": "m1", "files": [{"id": "f1", "text": "x"}]}';
  const files = {
    'a.jsonl': `${first}\n{"id": "m2", "text": "t"}`,
    'a.json': `[${first}, {"id": "m2", "text": "t"}]`,
    'b.json': `${first.replace('{', '{"vector": [1, 0], ')}`,
  };
  for (const [name, content] of Object.entries(files)) expect((await read(name, content)).rows[0].id).toBe('m1');
  expect(await read('a.json', first)).toEqual({
    rows: [{ id: 'f1', text: 'x' }],
    notes: expect.stringContaining('those in files'),
  });
});

test('a field whose name is taken does not overwrite another', async () => {
  const { rows } = await read('a.csv', 'sku,id,source_id,text\nA,1,reuters,t', { id: 'sku' });
  expect(rows).toEqual([{ id: 'A', text: 't', source_source_id: 1, source_id: 'reuters' }]);
  const later = '{"id": 1, "text": "t", "score": 1}\n{"id": 2, "text": "t", "source_score": 2}';
  expect((await failure(read('a.jsonl', later))).message).toContain('line 2: "source_score" is the name');
});

test('a serial past 64 bits and a dotted version stay text', async () => {
  const { rows } = await read('a.csv', 'id,text,serial,build\n1,a,9400111899223197428,10.11.12');
  expect(rows[0]).toMatchObject({ serial: '9400111899223197428', build: '10.11.12' });
});

test('a quoted TSV cell whose lines look like rows is refused until quotes is set', async () => {
  const tsv = 'id\ttext\n1\t"open\n2\tmiddle\n3\tdisk 5"\n4\tlast';
  expect((await failure(read('a.tsv', tsv))).hint).toMatch(/--no-quotes.*--quotes/);
  expect((await read('a.tsv', tsv, { quotes: false })).rows).toHaveLength(4);
  expect((await read('a.tsv', tsv, { quotes: true })).rows).toHaveLength(2);
});
