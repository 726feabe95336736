import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readQrels } from '../../src/evaluation/read/qrels.js';
import { readQueries } from '../../src/evaluation/read/queries.js';
import { evaluate } from '../../src/index.js';
import { corpusOf, failure, scratch } from '../support/corpora.js';

async function read(reader, content, encoding?: string) {
  const isFile = typeof content === 'string' || Buffer.isBuffer(content);
  const path = scratch()('input');
  if (isFile) writeFileSync(path, content);
  const notes = [];
  const map = await reader(isFile ? path : content, { encoding, note: (message) => notes.push(message) });
  const plain = (value) => (value instanceof Map ? Object.fromEntries(value) : value);
  return { value: Object.fromEntries(Array.from(map, ([id, value]) => [id, plain(value)])), notes };
}

const QUERIES = { 1: 'budget review', 2: 'café, R&D' };

test.each([
  [
    'TREC topics',
    '<top>\n<num> Number: 1\n<title> Topic: budget\n review\n\n<desc> Description:\nMore.\n</top>\n<TOP><NUM>2</NUM><TITLE>café, R&D</TITLE></TOP>',
  ],
  [
    "the web track's XML",
    '<?xml version="1.0"?>\n<topics><topic number="1" type="x"><query>budget review</query><description>More</description></topic>\n<topic number="2"><query>caf&#233;, R&amp;D</query></topic></topics>',
  ],
  ['BEIR', '{"_id": "1", "text": "budget review", "metadata": {}}\n{"_id": "2", "text": "café, R&D"}\n'],
  ['a JSON array', '[{"qid": 1, "query": "budget review"}, {"qid": 2, "query": "café, R&D"}]'],
  ['a JSON object', JSON.stringify(QUERIES, null, 2)],
  ['TSV with no header', '1\tbudget review\r\n2\tcafé, R&D\r\n\r\n'],
  ['CSV with no header', '1,budget review\n2,"café, R&D"'],
  ['CSV with other columns', 'Owner,Query,Query ID\nann,budget review,1\nbo,"café, R&D",2\n,,\n'],
  ["Excel's CSV", '\ufeffsep=;\r\nid;text\r\n1;budget review\r\n2;café, R&D\r\n'],
  ['an id and a text on each line', '# my queries\n1 budget review\n2: café, R&D\n'],
  ['a block of Markdown', '```csv\nid,query\n1,budget review\n2,"café, R&D"\n```\n'],
  ['UTF-16', Buffer.from('\ufeff1\tbudget review\n2\tcafé, R&D\n', 'utf16le')],
  ['gzip', gzipSync('1\tbudget review\n2\tcafé, R&D\n')],
  ['an object', QUERIES],
  ['a Map', new Map(Object.entries(QUERIES))],
  ['a list', Object.entries(QUERIES).map(([id, text]) => ({ id: Number(id), text }))],
])('queries from %s', async (_, content) => {
  expect(await read(readQueries, content)).toEqual({ value: QUERIES, notes: [] });
});

test.each([
  ['stray quotes in TSV', '1\t"big cat\n2\t12" pipe\n3\tsay no"', { 1: '"big cat', 2: '12" pipe', 3: 'say no"' }],
  ['a text that is also the name of a column', '1\tbudget\n2\tquery\n', { 1: 'budget', 2: 'query' }],
  ['a first text that is the name of a column', '1\ttitle\n2\tbudget\n', { 1: 'title', 2: 'budget' }],
  ['the words of a header in a text', '1 query text\n2 budget\n', { 1: 'query text', 2: 'budget' }],
  ['no ids', 'query,doc_id,grade\nred fox,a,1\nred fox,b,0\n', { 'red fox': 'red fox' }],
  ['only texts', 'query\nred fox\nblue, or green\n', { 'red fox': 'red fox', 'blue, or green': 'blue, or green' }],
  ['a comparison in a title', '<top><num>1<title>a < b > c</top>', { 1: 'a < b > c' }],
])('queries with %s', async (_, content, expected) => {
  expect((await read(readQueries, content)).value).toEqual(expected);
});

const QRELS = { 1: { a: 2, b: 0 }, 2: { c: 1 } };

test.each([
  ['TREC', '1 0 a 2\n1 0 b 0\n2 0 c 1\n'],
  ['TREC with tabs, spaces and a comment', '# round 1\n1\tQ0  a\t2\n 1 0 b 0 \r\n2 4.5 c 1\n1 0 a 2\n'],
  ['BEIR', 'query-id\tcorpus-id\tscore\n1\ta\t2\n1\tb\t0\n2\tc\t1\n'],
  ['three columns with no header', '1,a,2\n1,b,0\n2,c,1\n'],
  ["PyTerrier's frame", ',qid,docno,label,iteration\n0,1,a,2.0,0\n1,1,b,0.0,0\n2,2,c,1.0,0\n'],
  ['a header between spaces', 'qid iter docno rel\n1 0 a 2\n1 0 b 0\n2 0 c 1\n'],
  ['decimal commas and words', 'Grade;Doc ID;Query ID\n2,0;a;1\nno;b;1\nTRUE;c;2\n'],
  ['nested JSON', JSON.stringify(QRELS)],
  [
    'JSON Lines',
    '{"query_id": 1, "doc_id": "a", "relevance": 2}\n{"query_id": 1, "doc_id": "b", "relevance": 0}\n{"query_id": 2, "doc_id": "c", "relevance": 1}',
  ],
  ['an object', { 1: new Map(Object.entries(QRELS[1])), 2: ['c'] }],
  [
    'a list',
    [
      { query: 1, id: 'a', grade: 2 },
      { query: 1, id: 'b', grade: 0 },
      { query: 2, id: 'c' },
    ],
  ],
])('judgements from %s', async (_, content) => {
  expect(await read(readQrels, content)).toEqual({ value: QRELS, notes: [] });
});

test.each([
  ['pairs', '1\ta\n1\tb\n', { 1: { a: 1, b: 1 } }],
  ['spaces in ids', '1\tmy notes.md\t2\nred fox\tb\t1', { 1: { 'my notes.md': 2 }, 'red fox': { b: 1 } }],
  ['no grades, and a title', 'qid,query,doc_id,title\n1,fox,a,Foxes\n', { 1: { a: 1 } }],
  ['query ids written as 1.0', '1.0,a,1\n1,b,1\n', { 1: { a: 1, b: 1 } }],
  ['a comma in an id', '1 0 a,b 1\n', { 1: { 'a,b': 1 } }],
  ['an id past 2^53', '[{"qid": 1, "id": 9007199254740993}]', { 1: { '9007199254740993': 1 } }],
])('judgements with %s', async (_, content, expected) => {
  expect((await read(readQrels, content)).value).toEqual(expected);
});

test.each([
  ['a title', 'My judgements\n\nqid,doc_id,grade\n1,a,1\n', 'the header is on line 3'],
  ['an empty grade', 'qid,doc_id,grade\n1,a,1\n1,b,\n', 'line 3 has no grade'],
])('%s is read with a note', async (_, content, note) => {
  expect(await read(readQrels, content)).toEqual({ value: { 1: { a: 1 } }, notes: [expect.stringContaining(note)] });
});

test('a named encoding is used', async () => {
  const bytes = Buffer.from([0x31, 0x09, 0xea, 0xee, 0xf2, 0xe8, 0xea]);
  expect((await read(readQueries, bytes, 'windows-1251')).value).toEqual({ 1: 'котик' });
});

test.each([
  [readQueries, '', 'there are no queries'],
  [readQueries, '1\ta\n1\tb\n', 'line 2: the id "1" already has another text'],
  [readQueries, 'id,query\n1,red, fox\n', 'line 2: the row has 3 cells'],
  [readQueries, 'id,query\n1,"red fox\n2,b\n', 'line 2: a quote opens here'],
  [readQueries, 'My queries\n1\ta\n2\tb\n', 'line 1: the query has no text'],
  [readQueries, '1 0 a 1\n1 0 b 1\n', 'already has another text'],
  [readQueries, '<top>\n<num>1</num>\n</top>', 'line 1: the query has no text'],
  [readQueries, ['red fox'], 'The option queries, item 1: this is not an object'],
  [readQrels, 'qid,doc_id,grade\n', 'there are no judgements'],
  [readQrels, '1 Q0 a 1 9.5 run\n', 'looks like a TREC run'],
  [readQrels, '1 0 a 1\n1 0 b\n', 'line 2: the row has 3 cells, and the first has 4'],
  [readQrels, '1 0 a 1\n1 0 a 2\n', 'line 2: the document "a" already has the grade 1'],
  [readQrels, '1 0 a high\n', 'line 1: "high" is not a grade'],
  [readQrels, 'qid,file,grade\n1,a,1\n', 'names no column for the document'],
  [readQrels, 'qid,doc_id,stars\n1,a,0\n', '"stars" may hold the grades'],
  [readQrels, [{ qid: 1, id: 'a', useful: false }], '"useful" may hold the grades'],
  [readQrels, '1,1.23457E+15,1\n', 'line 1: the document id "1.23457E+15" has lost digits'],
  [readQrels, { 1: 'a' }, 'is not a set of judgements'],
])('bad input %# is refused with its cause', async (reader, content, message) => {
  expect(await failure(read(reader, content))).toMatchObject({
    code: 'bad_input',
    message: expect.stringContaining(message),
    hint: expect.any(String),
  });
});

test.each([
  ['sql', [1, 2], '2.0'],
  ['postgres', [1, 2], '2.0'],
  ['sql', ['1', '2'], '2.0'],
  ['sql', ['2', '2.0'], '2.0'],
  ['sql', ['1.1', '1.10'], '1.10'],
])('on %s with the ids %j, a judgement of %s is one of the second', async (engine, ids, judgedId) => {
  const { corpus } = await corpusOf(
    engine,
    ids.map((id, i) => ({ id, text: ['jay', 'fox'][i], vector: [1, i] })),
  );
  const [queries, qrels] = [scratch()('queries.csv'), scratch()('qrels.csv')];
  writeFileSync(queries, 'id,query\n1,fox\n');
  writeFileSync(qrels, `qid,doc_id,grade\n1.0,${judgedId},1.0\n`);
  const { programs, warnings } = await evaluate(corpus, ['kw($q)'], { queries, qrels });
  expect([programs[0].metrics.map, warnings]).toEqual([1, []]);
});
