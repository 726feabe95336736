/** `within` refuses a mask that keeps every row regardless of the data. */
import { expect, test } from 'vitest';
import { and, column, fromRecords, ids, or, parse, rows, support } from '../../src/index.js';
import { corpusOf, fan } from '../support/corpora.js';

const corpus = await fromRecords([
  { id: 'a', text: 'red fox', tenant: 'a', tags: [''] },
  { id: 'b', text: 'big cat', tenant: 'b', tags: ['x'] },
]);
const tenant = column('tenant');

test.each([
  [and(undefined)],
  [and()],
  [or().not()],
  [or(undefined).not()],
  [tenant.in([]).not()],
  [or(tenant.eq('a'), and(undefined))],
  [and(and(undefined), ids().not())],
  [support(rows(and(undefined)))],
  [JSON.parse(JSON.stringify(and(undefined).ast))],
  [parse('!(tenant in [] & text == x)')],
  ['none = ids(); !none'],
  ['tenant not in $blocked', { blocked: [] }],
  ['startswith(tenant, $prefix)', { prefix: '' }],
  ['tenant like "%"'],
  ['$t == 7', { t: 7 }],
  ['!support(kw($blocked))', { blocked: '' }],
  ['!support(kw("+++", mode=web))'],
  ['!support(threshold(0.5, $blocked))', { blocked: ' ' }],
  ['!support(top(5, kw("") ⊕ similar("")))'],
])('within refuses the constant mask %#', (mask, params?) => {
  for (const outer of [corpus, corpus.within('tenant == a')])
    expect(() => outer.within(mask, params)).toThrow('The mask tests nothing');
});

test.each([
  () => corpus.within(undefined),
  () => corpus.within({ kind: 'and', inputs: [] }),
  () => corpus.within('tenant == $t', { t: undefined }),
  () => corpus.within('tenant not in $t', { t: [undefined] }),
  () => corpus.within(tenant.ne(undefined)),
  () => corpus.within('!(tenant > $t)', { t: null }),
  () => corpus.within(ids(undefined).not()),
])('within refuses the missing value %#', (call) => {
  expect(call).toThrow(expect.objectContaining({ name: 'AlgebraError' }));
});

test('a mask that tests something, or keeps nothing, is accepted, and so is and() as a search filter', async () => {
  expect(await corpus.within(and(tenant.eq('a'), and(undefined))).count(rows())).toBe(1);
  expect(await corpus.within('contains(tags, "")').count(rows())).toBe(1);
  expect(await corpus.within('!support(kw("") ⊕ kw(fox))').count(rows())).toBe(1);
  expect(await corpus.within(or(undefined)).count(rows())).toBe(0);
  expect(await corpus.count(rows(and(undefined)))).toBe(2);
});

test("within refuses a declared mask that has every row of the records' table", async () => {
  const all = { kind: 'mask', relation: 'docs', key: 'id' };
  const operands = { all, blank: { ...all, selector: {} }, first: { ...all, selector: { tenant: 0 } } };
  const { corpus: declared } = await corpusOf(
    'sql',
    fan(2, (id) => ({ tenant: id })),
    { operands },
  );
  for (const name of ['all', 'blank']) expect(() => declared.within(name)).toThrow('The mask tests nothing');
  expect(await declared.within('first').count(rows())).toBe(1);
});
