/** What the compiler says of right and wrong programs, word for word. */
import { beforeAll, expect, test } from 'vitest';
import { project } from '../support/commands.js';
import { range } from '../support/corpora.js';

const PRELUDE = `
import type { Kysely } from 'kysely';
import { type Contract, type Corpus, type IndexOptions, type Mask, type OpenOptions, type Query, type Scored, and, or, centroid, count, decay, eq, exists, follow, formula, grouped, kw, ln, mask, minmax, of, open, openIndex, type Index, operands, order, param, per, pow, score, rescore, rows as rowsOf, rrf, similar, sum, top, weight, when } from 'algebraic-retrieval';
const contract = {
  R: { kind: 'relation', relation: 'docs', key: 'id', columns: ['text', 'year', 'pinned', 'loose', 'meta', 'tags', 'at'],
    types: { text: 'text', year: 'number', pinned: 'boolean', meta: 'json', 'meta.seats': 'integer', tags: 'list', 'tags[]': 'text', at: 'time' } },
  doc: { kind: 'link', relation: 'documents', key: 'id', from: 'loose', columns: ['owner', 'pages'], types: { owner: 'text', pages: 'integer' } },
  related: { kind: 'link', relation: 'edges', key: 'src', to: 'dst' },
  E: { kind: 'matrix', relation: 'texts', key: 'id', columns: 'v' },
  F: { kind: 'matrix', relation: 'images', key: 'id', columns: 'v' },
  q: { kind: 'query', relation: 'texts', key: 'id', columns: 'v', value: 1 },
  picture: { kind: 'query', relation: 'queries', key: 'id', columns: 'v', value: 1, space: 'F' },
  m: { kind: 'mask', relation: 'chosen', key: 'id' },
  w: { kind: 'weight', relation: 'docs', key: 'id', columns: 'year' },
} as const satisfies Contract;
const corpus = await open('docs.db', contract);
const { R, E, F, q, picture, m, w, doc, related } = corpus.operands;
const S = E.mm(q);
const index = await openIndex('a.db', { fields: { user: 'text', tags: 'list', 'tags[]': 'text', mixed: 'list', at: 'time', meta: 'json' } });
type DB = { docs: { id: number; title: string; stars: number } };
declare const db: Kysely<DB>;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function same<A>(): <B>(value: B, ...proof: Same<A, B> extends true ? [] : [never]) => void;
type Id = string | number | bigint;
`;

const WRONG = {
  'm.times(S)': 'a mask removes rows: use m.restrict(S)',
  'w.restrict(S)': 'a weight multiplies scores: use w.times(S)',
  'w.times(m)': 'a mask is not a weight: use m.restrict(S) to remove rows, or when(m, a, b) to weight them',
  'm.and(w)': 'a weight is not a mask: it multiplies scores, so use w.times(S)',
  'when(S, 1, 2)': 'scores are not a mask: use support(S) for their rows',
  'top(3, m)': 'a mask has no scores to rank: use m.restrict(E.mm(q))',
  'top(3, q)': 'a query is not scores: score it first with E.mm(q)',
  'top(3, E)': 'a matrix has no scores until it meets a query: use E.mm(q)',
  'rrf(S, m)': 'a mask has no scores to rank: use m.restrict(E.mm(q))',
  'sum(S, w)': 'a weight has no rows of its own: use w.times(E.mm(q))',
  'S.plus(q)': 'a query cannot be added to scores: score it first with E.mm(q)',
  'q.plus(S)': 'scores are not a query: add scores to E.mm(q), or make a query of them with centroid(S)',
  "S.plus(kw('x'))": 'plus and minus take similarity scores alone: use rrf(A, B) or sum(minmax(A), minmax(B))',
  "top(5, kw('x')).minus(S)": 'plus and minus take similarity scores alone: use rrf(A, B) or sum(minmax(A), minmax(B))',
  'F.mm(q)': 'this query is in the space of E, not of F: score it with the matrix of its own space',
  'E.mm(picture)': 'this query is in the space of F, not of E: score it with the matrix of its own space',
  "F.mm(similar('x').plus(centroid(top(3, S))))": 'this query is in the space of E, not of F',
  'corpus.operands.q9': 'declare the operand in the contract, or use one of',
  'corpus.run(m)': 'a mask has no scores to rank: use m.restrict(E.mm(q))',
  'const typed: typeof corpus = corpus as Corpus': 'is not assignable to type',
  "index.upsert([{ id: 'a', text: 'x', user: 7 }])": "Type 'number' is not assignable to type 'string'",
  "index.upsert([{ id: 'a', text: 'x', usr: 'ann' }])": "'usr' does not exist",
  "index.upsert([{ id: 'a', user: 'ann' }])": 'is missing',
  "index.update('a', { tags: [1] })": "Type 'number' is not assignable to type 'string'",
  'index.delete(S)': 'scores are not a mask: use support(S) for their rows',
  'index.corpus.operands.R.user.eq(7)': "not assignable to parameter of type 'Against<string>'",
  "index.corpus.run(S, { select: ['usr'] })": '"usr"',
  'corpus.within(S)': 'scores are not a mask: use support(S) for their rows',
  'R.yaer.gte(1)': "Property 'yaer' does not exist",
  "R.year.gte('2020')": "Argument of type 'string' is not assignable to parameter of type 'Against<number>'",
  'eq(R.pinned, 1)': "is not assignable to parameter of type 'Against<boolean>'",
  'R.text.in([1])': "Type 'number' is not assignable to type 'string | Param<string>'",
  'weight(R.text)': 'this does not hold numbers',
  "E.mm('text')": 'text is not a query: use E.mm(similar(text))',
  'E.mm([1, 0])': 'an array is not a query: use E.mm(vector(values))',
  'and(m, w)': 'a weight is not a mask',
  "weight(db.selectFrom('docs').select(['id', 'title as weight']))": 'the weight of a subquery must be a number',
  "(await open('a.db', { R: { kind: 'relation', relation: 't', key: 'k', columns: ['score'] } })).run(S, { select: ['score'] })":
    '"score"',
  'rowsOf(S)': 'scores are not a mask',
  "corpus.facets(S, ['txet'])": '"txet"',
  "grouped(R.year, 'count', S).plus(S)": 'plus and minus take similarity scores alone',
  "R.year.startsWith('20')": 'this column does not hold text',
  "R.year.between(1, 'x')": "not assignable to parameter of type 'Against<number>'",
  "R.meta.at('seats').gt('9')": "not assignable to parameter of type 'Against<number | bigint>'",
  'R.tags.eq(1)': "not assignable to parameter of type 'Against<string>'",
  'R.tags.times(S)': 'a list or a JSON value is not a number',
  'count(R.year)': 'count takes a list or a link',
  'doc.onwer': "Property 'onwer' does not exist",
  'doc.owner.eq(1)': "not assignable to parameter of type 'Against<string>'",
  'ln(R.text)': 'this does not hold numbers',
  'ln(S)': 'scores are not a number',
  'S.plus(m)': 'a mask has no scores to rank',
  'R.year.plus(m)': 'a mask is not a number: use when(m, a, b)',
  'R.text.plus(1)': 'this does not hold numbers',
  'ln(R.at)': 'a time is not a number: use age(column)',
  'R.year.lt(of(1, R.text))': "not assignable to parameter of type 'Against<number>'",
  "R.year.lt(param<string>('y'))": "not assignable to parameter of type 'Against<number>'",
  "top(param<string>('k'), S)": "'Param<string>' is not assignable",
  "corpus.run(S, { select: ['doc.onwer'] })": '"doc.onwer"',
  "corpus.run(S, { select: ['txet'] })": '"txet"',
  "(await corpus.run(S, { select: ['text'] })).rows[0].year": "Property 'year' does not exist",
  "(await corpus.compile<DB>(S)).query.innerJoin('docs as d', 'd.id', 'hits.id').select('d.body')": '"d.body"',
};

const RIGHT = `
(a: OpenOptions, b: IndexOptions) => [a.embed, b.embed].map((embed) => embed?.length);
same<string | null>()((await corpus.runMany(top(3, S), [{ select: ['text'] }]))[0]!.rows[0]!.text);
top(10, w.times(m.restrict(E.mm(q).minus(E.mm(similar('x')).scale(0.5)))));
top(3, per(R.loose, 1, rrf(kw('x'), F.mm(picture), { weights: [1, 2] })));
sum(minmax(kw('x')), minmax(S)).scale(2);
top(3, order([R.year.desc(), R.text], m)) && order(R.year, S).plus(grouped(R.year, 'max', S)) && rowsOf(m) && rowsOf();
same<{ year: { value: number | null; count: number }[] }>()(await corpus.facets(m, ['year']));
R.text.like('a%').and(R.loose.contains('a')).or(R.year.between(1, 2)).or(R.pinned.isNull());
w.times(decay(3)).times(weight(R.year).boost(rescore(q, kw('x')).plus(S)));
mask(db.selectFrom('docs').select('id')).restrict(weight(db.selectFrom('docs').select(['id', 'stars as weight'])).times(S));
const { rows } = await corpus.run(S, { select: ['text', 'year', 'pinned'] });
same<{ id: Id; score: number; rank: number; text: string | null; year: number | null; pinned: boolean | null }[]>()(rows);
same<number | null>()((await corpus.run('q', { breakdown: true })).rows[0].breakdown[0].value);
same<string>()((await corpus.run('orient')).rows[0].token);
const joined = await (await corpus.compile<DB>(S)).query.innerJoin('docs as d', 'd.id', 'hits.id').select('d.title').execute();
same<{ id: Id; score: number; rank: number; title: string }[]>()(joined);
const keyed = await open('a.db', { R: { kind: 'relation', relation: 't', key: 'k', columns: ['at'], types: { k: 'text', at: 'time' } } });
const [first] = (await keyed.run(keyed.operands.R.at.gte(new Date()).restrict(kw('x')), { select: ['at'] })).rows;
same<{ id: string; score: number; rank: number; at: string | number | null }>()(first);
R.meta.at('seats').gt(9).and(R.meta.at('other', 0).eq('x')).and(R.tags.in(['a'])).and(count(R.tags).gte(2));
exists(doc, doc.owner.eq('ann').and(doc.pages.gt(3))).or(follow(related, top(3, S))).or(R.year.lt(of(1, R.year)));
formula(pow(score, 2).times(R.meta.at('seats')), S.plus(ln(R.year.plus(1)).scale(0.05)).dividedBy(doc.pages));
top(param<number>('k'), R.tags.in(param<string[]>('tags')).restrict(kw(param<string>('q'))));
same<number | bigint | null>()((await corpus.run(S, { select: ['meta.seats'] })).rows[0]['meta.seats']);
same<string | null>()((await corpus.run(S, { select: ['meta'], parse: false })).rows[0].meta);
const page = <T extends Scored>(scores: T) => top(10, scores);
const keep = <M extends Mask>(rows: M) => m.and(rows).restrict(page(S));
declare const either: boolean;
await corpus.run(top(3, m.restrict(either ? S : kw('x')))) && corpus.run(either ? 'q' : S);
declare const year: number | undefined;
and(m, year === undefined ? undefined : R.year.gte(year), or(...[1, 2].map((n) => R.year.eq(n)))) && and();
declare const words: string[];
rrf(...words.map((word) => kw(word)), { k: 9 }).scale(2) && rrf(...words.map((word) => kw(word))) && centroid(...words);
weight(db.selectFrom('docs').select(({ fn }) => ['id', fn.countAll().as('weight')]).groupBy('id'));
const loose = await open('docs.db');
loose.run(top(1, loose.operands.w.times(loose.operands.E.mm(loose.operands.q1))), { select: ['anything'] });
await open(db, contract);
await index.upsert([{ id: 1, text: 'x', user: null, tags: ['a'], mixed: [1, 'a'], at: new Date(), meta: { a: 1 } }, { id: 'b', vector: [1, 0] }]);
await index.upsert([{ key: 'a', user: 'ann' }], { id: 'key', text: 'user' });
await index.update('a', { text: 'y', user: undefined }) && await index.delete(index.corpus.operands.R.tags.eq('a')) && await index.delete(['a', 1]);
const recalled = await index.corpus.run(index.corpus.operands.E.mm(similar('x')), { select: ['user', 'tags'] });
same<{ id: string; score: number; rank: number; user: string | null; tags: string[] | null }[]>()(recalled.rows);
const anyIndex: Index = index;
await (await openIndex('a.db')).upsert([{ anything: 1 }]) && await anyIndex.update('a', { anything: 1 }) && anyIndex.corpus.run(S, { select: ['anything'] });
const plain: Corpus[] = [index.corpus, corpus, keyed, loose, corpus.within(m)];
const moved: typeof corpus = await open('b.db', { ...contract, m: { kind: 'mask', relation: 'other', key: 'id' } });
const years = async <T extends Scored>(scores: T) => (await corpus.run(scores, { select: ['year'] })).rows.map((row) => row.year);
same<(number | null)[]>()(await years(S));
const search = <Q extends Query<'E'>, Text extends string>(query: Q, text: Text) => [corpus.run(E.mm(query)), corpus.run(text)];
`;

const WIDE = `
import { operands, top } from 'algebraic-retrieval/dsl';
const { R, E, q } = operands({
  R: { kind: 'relation', relation: 't', key: 'id', columns: [${range(100).map((i) => `'c${i}'`)}], types: { ${range(100).map((i) => `c${i}: 'number'`)} } },
  E: { kind: 'matrix', relation: 't', key: 'id', columns: 'v' },
  q: { kind: 'query', relation: 't', key: 'id', columns: 'v', value: 1 },
});
const s0 = E.mm(q);
${range(50)
  .map((i) => `const s${i + 1} = top(9, R.c${i}.gte(1).restrict(s${i}.plus(s0)));`)
  .join('\n')}
`;

let printed: string[];
beforeAll(async () => {
  using files = project({
    'wrong.ts': `${PRELUDE.replaceAll('\n', ' ')}\n${Object.keys(WRONG).join(';\n')};`,
    'right.ts': PRELUDE + RIGHT,
  });
  printed = (await files.tsc('--noEmit')).split(/^(?=\S)/m);
});

test.each(Object.entries(WRONG).map((pair, i) => [...pair, i + 2]))('%s', (_, sentence, line) => {
  expect(printed.filter((error) => error.startsWith(`wrong.ts(${line},`)).join('')).toContain(sentence);
});

test('right programs compile, with the right types of row', () => {
  expect(printed.filter((error) => !error.startsWith('wrong.ts(') || error.startsWith('wrong.ts(1,'))).toEqual([]);
});

test('a chain of 50 steps on 100 columns stays cheap for the editor', async () => {
  using files = project({ 'wide.ts': WIDE });
  const report = await files.tsc('--noEmit', '--extendedDiagnostics');
  expect(report).not.toContain('error');
  expect(Number(/Instantiations:\s+(\d+)/.exec(report)[1])).toBeLessThan(30_000);
});
