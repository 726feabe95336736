import type { Scores } from '../ir/logical.js';

/**
 * Returns a plan with the same set of rows, but any scores and order, for `count` and `facets`. It drops the operators
 * that only rank their input, with their default pools.
 */
export function dropRanking(plan: Scores): Scores {
  const readUnpooled = (input: Scores): Scores => dropRanking(input.kind === 'top' && input.pool ? input.input : input);
  switch (plan.kind) {
    case 'rerank':
    case 'diverse':
    case 'mmr':
      return readUnpooled(plan.input);
    case 'rrf':
      return { kind: 'max', inputs: plan.inputs.map(readUnpooled) };
    case 'add':
    case 'sum':
    case 'max':
      return { ...plan, inputs: plan.inputs.map(dropRanking) };
    case 'restrict':
    case 'scale':
    case 'times':
    case 'boost':
    case 'formula':
    case 'minmax':
    case 'order':
    case 'grouped':
      return { ...plan, input: dropRanking(plan.input) };
    default:
      return plan;
  }
}
