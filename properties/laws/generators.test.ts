/** A law proves only as much as its cases hold. These tests check the cases themselves, against lists from the source. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { descendants } from '../../dsl/ast/node.js';
import { KINDS } from '../../dsl/ast/validate.js';
import { toSchema } from '../../src/contract/read.js';
import { allPrograms } from '../generators/programs.js';
import { contractFor, samples, withCorpus } from '../generators/worlds.js';
import { interpret } from '../reference/naive.js';
import { runs } from '../settings.js';

const nodes = (await fc.sample(allPrograms, runs(3000))).flatMap(({ ast }) => [...descendants(ast)]);

test('the generator makes every operator', () => {
  expect(new Set(nodes.map(({ kind }) => kind))).toEqual(new Set(KINDS));
  expect(new Set(nodes.flatMap(({ as }) => as ?? []))).toEqual(new Set(['mask', 'weight']));
});

test.each(['compare', 'in'])('the generator makes the predicate %s on every column', (predicate) => {
  const columns = nodes.filter(({ kind }) => kind === predicate).map(({ column }) => column);
  const { columns: own, links } = toSchema(contractFor());
  const roots = new Set(columns.map((name) => name.split(/[.[]/)[0]));
  expect(roots).toEqual(
    new Set([
      ...own.keys(),
      ...links.map(({ name }) => name),
      ...(predicate === 'in' ? [] : ['score', 'w', 'wmax'].filter((name) => roots.has(name))),
    ]),
  );
});

test('few cases return at most one row, but some do', async () => {
  const lengths: number[] = [];
  const cases = fc.tuple(samples(), fc.array(allPrograms, { minLength: 10, maxLength: 10 }));
  for (const [sample, some] of await fc.sample(cases, runs(100)))
    await withCorpus(sample, ({ world }) => lengths.push(...some.map(({ ast }) => interpret(ast, world).length)));
  const shareOf = (rows: number) => lengths.filter((length) => length === rows).length / lengths.length;
  expect(shareOf(0) + shareOf(1)).toBeLessThan(0.15);
  expect(Math.min(shareOf(0), shareOf(1))).toBeGreaterThan(0.005);
});
