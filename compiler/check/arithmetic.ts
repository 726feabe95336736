/** Checks `+`, `-`, `*` and `/`. What each means depends on whether its sides are queries, scores or formulas. */

import { chain, scale } from '../../dsl/ast/constructors.js';
import { descendants, type Node, type NodeOf } from '../../dsl/ast/node.js';
import { faultAt, locate, spanOf } from '../../dsl/errors/errors.js';
import { DOUBTFUL_SUMS } from '../../dsl/text/comparisons.js';
import type { Expr } from '../ir/logical.js';
import { assertWeightable } from './coefficients.js';
import { computed, multiply, number, orZero } from './formulas.js';
import { type Checked, common, type Inference, over, plansOf, requireSameSpace, show, UNIT_NAMES } from './types.js';

export function checkScaled(checker: Inference, node: NodeOf<'scale'>): Checked {
  const { by } = node;
  const input = checker.infer(node.input);
  if (input.kind === 'mask') {
    const hint = `To drop its rows write !${show(node.input)} ▷ S; to weight them, when(${show(node.input)}, ${by < 0 ? 0.5 : by}, 1) ⊙ S.`;
    throw faultAt(node, 'wrong_kind', `${show(node.input)} is a mask, so it cannot be scaled or subtracted.`, hint);
  }
  if (input.kind === 'weight') return multiply(number(by), input);
  if (input.kind === 'query')
    return { ...input, plan: { kind: 'scaleQuery', by, input: input.plan, span: spanOf(node) } };
  return over(checker.expect(node.input, 'scores', 'scale'), (scores) => ({ kind: 'scale', by, input: scores }));
}

/** `⊙` takes its weight on either side, and two weights give their product. */
export function checkProduct(checker: Inference, node: NodeOf<'times'>): Checked {
  const [left, right] = [checker.infer(node.weight), checker.infer(node.input)];
  if (left.kind === 'weight' && right.kind === 'weight') return multiply(left, right);
  const [written, scores] = right.kind === 'weight' ? [node.input, node.weight] : [node.weight, node.input];
  if (written.kind === 'threshold') {
    const hint = `Put the scores inside it: threshold(${written.min}, S).`;
    throw faultAt(written, 'wrong_kind', '⊙ needs a weight, but threshold gives scores.', hint);
  }
  const weight = orZero(checker.expect(written, 'weight', '⊙'));
  return applyWeight(checker, weight, scores, '⊙');
}

function applyWeight(checker: Inference, weight: Expr, node: Node, user: string): Checked<'scores'> {
  const scores = checker.expect(node, 'scores', user);
  assertWeightable(node, scores.plan);
  return over(scores, (input) => ({ kind: 'times', weight, input }));
}

/** `S / f` is `(1 / f) ⊙ S`. */
export function checkQuotient(checker: Inference, node: NodeOf<'divide'>): Checked {
  const [dividend, divisor] = [checker.infer(node.dividend), checker.expect(node.divisor, 'weight', 'The right of /')];
  if (dividend.kind === 'weight') return computed('over', [dividend, divisor]);
  if (node.divisor.kind === 'number' && Number.isFinite(1 / node.divisor.value))
    return checker.infer(locate(scale(1 / node.divisor.value, node.dividend), spanOf(node)));
  const weight = orZero(computed('over', [number(1), divisor]));
  return applyWeight(checker, weight, node.dividend, 'The left of /');
}

/**
 * `+` adds queries to a query, formulas to a formula, and similarity scores row by row. A formula and scores give
 * `boost`. A mixed sum is read from left to right, so `f + g + S + h` is `boost(h, boost(f + g, S))`.
 */
export function checkSum(checker: Inference, node: NodeOf<'add'>): Checked {
  const terms = node.inputs.map((term) => checker.infer(term));
  if (terms.every((term) => term.kind === 'weight')) return computed('plus', terms);
  if (terms.every((term) => term.kind === 'query')) {
    const space = terms.find((term) => term.space !== undefined)?.space;
    for (const [i, term] of terms.entries()) requireSameSpace(node.inputs[i]!, term.space, space);
    return { kind: 'query', plan: { kind: 'addQueries', inputs: plansOf(terms), span: spanOf(node) }, space };
  }
  const mask = node.inputs.find((_, i) => terms[i]!.kind === 'mask');
  if (mask) {
    const hint = `Join masks with | or &. To add to the scores of its rows, write S + when(${show(mask)}, 0.1, 0).`;
    throw faultAt(mask, 'wrong_kind', `+ and - take queries, scores or numbers, but ${show(mask)} is a mask.`, hint);
  }
  if (!terms.some((term) => term.kind === 'weight'))
    return sumOfScores(node.inputs.map((term) => similarityTerm(checker.expect(term, 'scores', '+'), term, node)));
  return withBoosts(checker, node, terms);
}

/** Each formula that is added to scores is a step of the scan, and the engines limit how deeply those can nest. */
const MOST_BOOSTS = 100;

function withBoosts(checker: Inference, node: NodeOf<'add'>, terms: readonly Checked[]): Checked<'scores'> {
  const { inputs } = node;
  const part = (start: number, end: number): Node =>
    locate(chain('add', inputs[start]!, ...inputs.slice(start + 1, end)), spanOf(node));
  const boost = (rows: Checked<'scores'>, by: Checked): Checked<'scores'> =>
    over(rows, (input) => ({ kind: 'boost', weight: orZero(by as Checked<'weight'>), input }));

  const first = terms.findIndex(({ kind }) => kind !== 'weight');
  if (inputs.slice(0, first).some((term) => [...descendants(term)].some((each) => DOUBTFUL_SUMS.has(each)))) {
    const hint = 'Write (a + b) > 3 ▷ S to compare the sum, or a + (b > 3 ▷ S) to add to the scores.';
    throw faultAt(node, 'syntax', 'This sum could be the left side of the comparison that follows it.', hint);
  }
  if (inputs.length - first > MOST_BOOSTS) {
    const message = `A sum of scores and formulas can have at most ${MOST_BOOSTS} terms.`;
    throw faultAt(node, 'bad_argument', message, 'Put the formulas in one pair of parentheses, as in S + (f + g).');
  }

  const next = terms.findIndex(({ kind }, i) => kind === 'weight' && i > first);
  const end = first > 0 ? first + 1 : next;
  let total = checker.expect(part(first, end), 'scores', '+');
  if (first > 0) total = boost(total, checker.infer(part(0, first)));
  for (let i = end; i < inputs.length; i++) {
    const term = inputs[i]!;
    total =
      terms[i]!.kind === 'weight'
        ? boost(total, terms[i]!)
        : sumOfScores([
            similarityTerm(total, inputs[first]!, node),
            similarityTerm(checker.expect(term, 'scores', '+'), term, node),
          ]);
  }
  return total;
}

function sumOfScores(terms: readonly Checked<'scores'>[]): Checked<'scores'> {
  return {
    kind: 'scores',
    plan: { kind: 'add', inputs: plansOf(terms) },
    unit: 'similarity',
    space: common(terms.map((term) => term.space)),
    matrix: terms.find((term) => term.matrix)?.matrix,
    // A sum keeps only the rows that all its terms have, so one bounded term bounds it.
    bounded: terms.some((term) => term.bounded),
  };
}

function similarityTerm(scores: Checked<'scores'>, term: Node, sum: NodeOf<'add'>): Checked<'scores'> {
  if (scores.unit === 'similarity') return scores;
  const [a, b] = sum.inputs.map(show);
  const message = `+ and - take similarity scores alone, but ${show(term)} gives ${UNIT_NAMES[scores.unit]}.`;
  const hint =
    scores.unit === 'minmax'
      ? `Write sum(${a}, ${b}).`
      : `Fuse the ranks with ${a} ⊕ ${b}, or put the scores on one scale with sum(minmax(${a}), minmax(${b})).`;
  throw faultAt(term, 'wrong_unit', message, hint);
}
