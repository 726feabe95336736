/** Refuses a coefficient or a weight that would be ignored, or would reverse the ranking. */

import { make, rrf, scale } from '../../dsl/ast/constructors.js';
import type { Node, NodeOf } from '../../dsl/ast/node.js';
import { faultAt } from '../../dsl/errors/errors.js';
import { offering } from '../../dsl/errors/repair.js';
import type { MatrixOperand } from '../catalog/schema.js';
import type { Query, Scores, ScoresOf } from '../ir/logical.js';
import { toTree } from '../ir/to-tree.js';
import { isLinear } from '../values/metrics.js';
import { show } from './types.js';

const SCALE_INVARIANT = ['top', 'restrict', 'times', 'minmax', 'per', 'dedup', 'diverse'] as const;

/** True if a positive coefficient on the operator's input does not change its ranking. */
function preservesRanksUnderScale(plan: Scores): plan is ScoresOf<(typeof SCALE_INVARIANT)[number]> {
  return SCALE_INVARIANT.some((kind) => kind === plan.kind);
}

/** Splits `plan` into the magnitude of its coefficient and a plan that has the same ranks without it. */
function splitCoefficient(plan: Scores): [number, Scores] {
  if (preservesRanksUnderScale(plan)) {
    const [magnitude, input] = splitCoefficient(plan.input);
    return [magnitude, { ...plan, input }];
  }
  if (plan.kind === 'similarity' && plan.query.kind === 'scaleQuery' && isLinear(plan.matrix.metric))
    return splitCoefficient({ kind: 'scale', by: plan.query.by, input: { ...plan, query: plan.query.input } });
  if (plan.kind !== 'scale') return [1, plan];
  const [magnitude, input] = splitCoefficient(plan.input);
  return [Math.abs(plan.by) * magnitude, plan.by < 0 ? { kind: 'scale', by: -1, input } : input];
}

/** `⊕` reads only ranks, so the magnitude of a coefficient on a side has no effect. Its sign reverses the side. */
export function assertUnscaledSides(node: NodeOf<'rrf'>, sides: readonly Scores[]): void {
  const parts = sides.map((side) => splitCoefficient(side.kind === 'top' && side.pool ? side.input : side));
  const scaledSide = node.inputs.find((_, i) => parts[i]![0] !== 1);
  if (!scaledSide) return;
  const weights = parts.map(([magnitude], i) => magnitude * (node.weights?.[i] ?? 1));
  const inputs = parts.map(([magnitude, plan], i) => (magnitude === 1 ? node.inputs[i]! : toTree(plan)));
  const message = `⊕ reads only ranks, so it would ignore the coefficient in ${show(scaledSide)}.`;
  const hint = `Weight the sides with rrf(…, weights=[${weights.join(', ')}]).`;
  throw offering(faultAt(scaledSide, 'bad_argument', message, hint), rrf(inputs, node.k, weights), node);
}

/** `minmax` cancels a coefficient on its input, so one that is meant to weight a side of `sum` or `max` has no effect. */
export function assertUnscaledMinmax(side: Node, plan: Scores): void {
  if (plan.kind !== 'minmax') return;
  const [magnitude, unscaled] = splitCoefficient(plan);
  if (magnitude === 1) return;
  const repair = scale(magnitude, toTree(unscaled));
  const message = `minmax would cancel the coefficient in ${show(side)}.`;
  throw offering(faultAt(side, 'bad_argument', message, `Write ${show(repair)}.`), repair, side);
}

/** -1 if the scores are negated `l2` distances, 1 if they are distances, and 0 otherwise. */
function getDistanceSign(plan: Scores): number {
  switch (plan.kind) {
    case 'similarity':
      return isLinear(plan.matrix.metric) ? 0 : -1;
    case 'scale':
      return Math.sign(plan.by) * getDistanceSign(plan.input);
    case 'add':
    case 'sum':
    case 'max': {
      const signs = plan.inputs.map(getDistanceSign);
      return signs.every((sign) => sign === signs[0]) ? signs[0]! : 0;
    }
    case 'boost':
      // A constant is taken for a deliberate shift to positive scores.
      return plan.weight.kind === 'literal' ? 0 : getDistanceSign(plan.input);
    case 'grouped':
      return plan.aggregate === 'count' ? 0 : getDistanceSign(plan.input);
    case 'keywords':
    case 'records':
    case 'rrf':
    case 'rerank':
    case 'minmax':
    case 'times':
    case 'formula':
      return 0;
    default:
      return getDistanceSign(plan.input);
  }
}

/** No `l2` score is positive, so multiplying by a greater weight would lower a row. `scores` is the tree of `plan`. */
export function assertWeightable(scores: Node, plan: Scores): void {
  if (getDistanceSign(plan) !== -1) return;
  const message = `${show(scores)} gives negated l2 distances, so a greater weight would lower a row.`;
  const repair = make({ kind: 'minmax', input: scores });
  const hint = `Weight ${show(repair)} instead, or add the weight with boost(w, S).`;
  throw offering(faultAt(scores, 'wrong_unit', message, hint), repair, scores);
}

/**
 * Under `l2`, `2 * q` is a different point from `q`. Where it stands for scores, with no matrix, the coefficient could be
 * meant for either. A scaled sum such as `0.5 * (q + p)` is a mean of points.
 */
export function assertUnambiguousScale(node: Node, query: Query, matrix: MatrixOperand): void {
  if (isLinear(matrix.metric) || query.kind !== 'scaleQuery' || query.input.kind === 'addQueries') return;
  const score = (input: Node): Node =>
    make({ kind: 'mm', matrix: make({ kind: 'operand', name: matrix.name }), query: input });
  const repair = scale(query.by, score(toTree(query.input)));
  const message = `Under the metric l2, ${show(node)} could scale either the scores or the query.`;
  const hint = `To scale the scores, write ${show(repair)}. For the distance to the scaled point, write ${show(score(node))}.`;
  throw offering(faultAt(node, 'wrong_kind', message, hint), repair, node);
}
