/** The parts that `breakdown` gives a row are enough to work out its score. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Node } from '../../dsl/ast/node.js';
import type { Part } from '../../src/index.js';
import { allPrograms, checked, linear, rewrite } from '../generators/programs.js';
import { NOW, samples, withCorpus } from '../generators/worlds.js';
import { interpret } from '../reference/naive.js';
import { IS_FULL_PASS, runs } from '../settings.js';

const backend = fc.constantFrom('kernel', 'sql');

/** A number, with the sum of the sizes of its terms. The fold's tolerance is a share of that sum. */
type Amount = { value: number; size: number };

const exactly = (value: number): Amount => ({ value, size: Math.abs(value) });
const total = (amounts: Amount[]) => amounts.reduce((x, y) => ({ value: x.value + y.value, size: x.size + y.size }));
const expectAmount = (score: number, { value, size }: Amount) =>
  expect(Math.abs(score - value)).toBeLessThanOrEqual(1e-6 * size);

/**
 * Works out a row's score as a reader would, by going through the program and the row's parts together.
 *
 * @param scoreOf The row's score in `minmax`, `expand` or `window`. It depends on other rows, so no part gives it.
 */
function scoreFromParts(program: Node, parts: readonly Part[], scoreOf: (node: Node) => number): Amount {
  const unread = [...parts];
  function next(kind: Part['kind']) {
    expect(unread[0]?.kind).toBe(kind);
    return unread.shift();
  }
  function term(): Amount {
    const { value, coefficient } = next('term');
    return { value: coefficient * (value ?? Number.NaN), size: Math.abs(coefficient) * Math.max(Math.abs(value), 1) };
  }

  /** `by` times the node's score. A term's part has that coefficient already. NaN means that the node lacks the row. */
  function visit(node: Node, by: number): Amount {
    switch (node.kind) {
      case 'mm':
        if (node.query.kind === 'scale') return visit({ ...node, query: node.query.input }, by * node.query.by);
        return node.query.kind === 'add'
          ? total(node.query.inputs.map((query) => visit({ ...node, query }, by)))
          : term();
      case 'kw':
      case 'rows':
        return term();
      case 'rerank':
      case 'grouped':
      case 'formula':
        return [term(), visit(node.input, 1)][0];
      case 'scale':
        return visit(node.input, by * node.by);
      case 'times': {
        const [weight, { value, size }] = [next('weight').value, visit(node.input, by)];
        return { value: weight * value, size: Math.abs(weight) * size };
      }
      case 'boost':
        return total([exactly(by * next('weight').value), visit(node.input, by)]);
      case 'add':
        return total(node.inputs.map((input) => visit(input, by)));
      case 'sum':
      case 'max':
      case 'rrf': {
        const sides = node.inputs.flatMap((input, i) => {
          const [{ value, rank }, inner] = [next('side'), visit(input, node.kind === 'rrf' ? 1 : by)];
          if (value === null) return [];
          if (node.kind === 'rrf') expect(value).toBe((node.weights?.[i] ?? 1) / (node.k + rank));
          else expectAmount(by * value, inner);
          return [value];
        });
        if (sides.length === 0) return exactly(Number.NaN);
        const { value, size } = total(sides.map(exactly));
        return { value: by * (node.kind === 'max' ? Math.max(...sides) : value), size: Math.abs(by) * size };
      }
      case 'minmax':
      case 'expand':
      case 'window':
        visit(node.input, node.kind === 'minmax' ? 1 : by);
        return exactly(by * scoreOf(node));
      default:
        return visit(node.input, by);
    }
  }
  const amount = visit(program, 1);
  expect(unread).toEqual([]);
  return amount;
}

test("the parts of a row's breakdown give its score", async () => {
  const kinds = new Set<string>();
  await fc.assert(
    fc.property(samples(), fc.array(allPrograms, { minLength: 5, maxLength: 5 }), backend, (sample, some, on) =>
      withCorpus(sample, async ({ corpus, world }) => {
        const meanings = new Map();
        const meaningOf = (node: Node) =>
          meanings.get(node) ?? meanings.set(node, interpret(rewrite(node), { ...world, pools: false })).get(node);
        for (const program of some) {
          const { rows } = await corpus.run(program, {
            backend: on,
            now: NOW,
            params: sample.queries,
            breakdown: true,
          });
          const canonical = checked(program);
          for (const { id, score, breakdown } of rows) {
            const scoreOf = (node: Node) => meaningOf(node).find((row) => row.id === id)?.score ?? Number.NaN;
            expectAmount(score, scoreFromParts(canonical, breakdown, scoreOf));
            for (const { kind } of breakdown) kinds.add(kind);
          }
        }
      }),
    ),
    runs(40),
  );
  if (IS_FULL_PASS) expect(kinds).toEqual(new Set(['term', 'weight', 'side']));
});

test('the score of a linear program is the sum of its terms, each times its coefficient', async () => {
  await fc.assert(
    fc.property(samples(), linear, backend, (sample, { program, size }, on) =>
      withCorpus(sample, async ({ corpus }) => {
        const { rows } = await corpus.run(program, { backend: on, now: NOW, params: sample.queries, breakdown: true });
        for (const { score, breakdown } of rows)
          expectAmount(score, { value: breakdown.reduce((sum, part) => sum + part.coefficient * part.value, 0), size });
      }),
    ),
    runs(40),
  );
});
