/** Function names are reserved: `name(…)` is the function, even if a column has that name. */
import { expect, test } from 'vitest';
import { algebraTool, column, parse, print, toTypeScript } from '../../src/index.js';
import { corpusOf, fan } from '../support/corpora.js';

const S = '(E @ [1, 0])';
const copyAsJson = (tree) => JSON.parse(JSON.stringify(tree));

test('a call is the function as text, as a tree, as JSON and as printed', async () => {
  const rows = fan(3, (id) => ({ contains: ['tag', 'x', 'y'][id], tag: ['a', 'b', 'ax'][id] }));
  const { corpus, ids } = await corpusOf('sql', rows);
  const text = `contains(tag, x) ▷ ${S}`;
  const explained = (await corpus.explain(text)).program;
  for (const program of [text, parse(text), copyAsJson(parse(text)), print(parse(text)), explained])
    expect(await ids(program)).toEqual([2]);
  expect(await ids(`contains in [tag, x] ▷ ${S}`)).toEqual([0, 1]);
  expect(parse('contains(a, b)')).toEqual(column('a').contains('b').ast);
});

test('rows(count(a)) is the same program after a JSON round trip, beside a column count', async () => {
  const rows = fan(3, (id) => ({ count: ['a', 'b', 'a'][id], a: JSON.stringify([1, 2].slice(id)) }));
  const { corpus, ids } = await corpusOf('sql', rows, { types: { a: 'list' } });
  const forms = (text) => [text, parse(text), copyAsJson(parse(text))];
  for (const program of forms('rows(count(a))'))
    await expect(corpus.run(program)).rejects.toMatchObject({ code: 'wrong_kind' });
  for (const program of forms('rows(count(a) == 1)')) expect(await ids(program)).toEqual([1]);
  for (const program of forms('rows(count == a)')) expect(await ids(program)).toEqual([0, 2]);
  expect((await algebraTool(corpus).execute({ program: 'count(count == a)' })).text).toBe('count\n2');
});

test('a call that was meant as a test on a column is refused with the comparison to write', async () => {
  const columns = { count: 1, age: 31, log: 'l1', min: 1, of: 1, order: 2, rows: 'b', contains: 'x', facets: 1 };
  const { run } = await corpusOf(
    'sql',
    fan(2, () => columns),
  );
  for (const [name, value] of Object.entries(columns))
    await expect(run(`${name}(${value}) ▷ ${S}`), name).rejects.toMatchObject({
      hint: expect.stringContaining(`${name} == value`),
    });
});

test('generated code reaches an operand through operands if it also calls the function of that name', () => {
  const contract = { order: { kind: 'mask', relation: 't', key: 'id' } };
  expect(toTypeScript('order(x, order)', { contract })).toBe("order(column('x'), operands.order)");
  expect(toTypeScript('rows(order)', { contract })).toBe('rows(order)');
});
