import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { RULES } from '../../compiler/optimize/optimize.js';
import { descendants, type Node } from '../../dsl/ast/node.js';
import { allPrograms, checked, linear, rewrite } from '../generators/programs.js';
import { samples, withCorpus } from '../generators/worlds.js';
import { interpret, type Scored } from '../reference/naive.js';
import { IS_FULL_PASS, runs } from '../settings.js';

/** The law of the fold: the same rows, scores within the tolerance, and the same order wherever the gap is wider. */
function expectClose(actual: Scored, expected: Scored, size: number) {
  const tolerance = 1e-6 * size;
  // If the terms cancel, the folded query is zero and has no rows.
  if (actual.length === 0) return expect(expected.filter(({ score }) => Math.abs(score) > tolerance)).toEqual([]);
  const exact = new Map(expected.map(({ id, score }) => [id, score]));
  expect(new Set(actual.map(({ id }) => id))).toEqual(new Set(exact.keys()));
  for (const [i, { id, score }] of actual.entries()) {
    expect(Math.abs(score - exact.get(id))).toBeLessThanOrEqual(tolerance);
    for (const later of actual.slice(i + 1))
      expect(exact.get(later.id) - exact.get(id)).toBeLessThanOrEqual(2 * tolerance);
  }
}

/** Σ|coefficient| of a sum. A term that the fold leaves alone adds nothing to the error. */
function sizeOf(node: Node): number {
  if (node.kind === 'add') return node.inputs.reduce((sum, input) => sum + sizeOf(input), 0);
  if (node.kind === 'scale') return Math.abs(node.by) * sizeOf(node.input);
  return node.kind === 'mm' ? sizeOf(node.query) : node.kind === 'restrict' ? sizeOf(node.input) : 1;
}

test('each firing of each rule keeps the meaning', async () => {
  const fired = new Set();
  await fc.assert(
    fc.property(samples(), fc.array(allPrograms, { minLength: 10, maxLength: 10 }), (sample, some) =>
      withCorpus(sample, ({ world }) => {
        const meaning = (node) => interpret(node, { ...world, pools: false });
        for (const program of some) {
          rewrite(checked(program), (rule, before, after) => {
            fired.add(rule.name);
            if (rule.name === 'fold-linear') expectClose(meaning(after), meaning(before), sizeOf(before));
            else expect(meaning(after)).toEqual(meaning(before));
          });
        }
      }),
    ),
    runs(100),
  );
  if (IS_FULL_PASS) expect(fired).toEqual(new Set(RULES.map(({ name }) => name)));
});

test('without the fold, the whole optimiser is exact', async () => {
  const exactRules = RULES.filter(({ name }) => name !== 'fold-linear');
  await fc.assert(
    fc.property(samples(), fc.array(allPrograms, { minLength: 5, maxLength: 5 }), (sample, some) =>
      withCorpus(sample, ({ world }) => {
        for (const program of some) {
          const optimised = rewrite(checked(program), undefined, exactRules);
          expect(interpret(optimised, { ...world, pools: false })).toEqual(interpret(program.ast, world));
        }
      }),
    ),
    runs(70),
  );
});

test('a linear program runs as one scan of each matrix, within the tolerance of the naive result', async () => {
  await fc.assert(
    fc.property(samples(), linear, (sample, { program, size }) =>
      withCorpus(sample, async ({ corpus, run, world }) => {
        expectClose(await run(program, 'kernel'), interpret(program.ast, world), size);
        const matrices = new Set(
          [...descendants(program.ast)].flatMap((node) => (node.kind === 'mm' ? [node.matrix.name] : [])),
        );
        const { stats } = await corpus.run(program, { backend: 'kernel', params: sample.queries });
        expect(stats.scans).toBe(matrices.size);
      }),
    ),
    runs(140),
  );
});
