import type { Expr, Scores } from '../ir/logical.js';

/**
 * The default pool sizes: how many rows each operator reads in its first round, if the program does not bound its input.
 * The sizes do not depend on an outer `top` or on `offset`, so successive pages come from the same ranking.
 */
export const POOLS = {
  rrf: 1000,
  dedup: 500,
  earliest: 500,
  latest: 500,
  diverse: 200,
  mmr: 200,
  rerank: 100,
  expand: 60,
  window: 60,
  centroid: 10,
} as const;

export type Pooled = keyof typeof POOLS;

/**
 * True if the plan ranks rows by similarity with no cutoff, so that its last rows are not matches. Keywords, listings,
 * thresholds and an explicit `top` each give a definite set of rows.
 */
export function lacksCutoff(plan: Scores): boolean {
  switch (plan.kind) {
    case 'similarity':
      return true;
    case 'keywords':
    case 'records':
    case 'threshold':
    case 'earliest':
    case 'latest':
      return false;
    case 'top':
      return plan.pool !== undefined && lacksCutoff(plan.input);
    case 'restrict':
      return !isCutoff(plan.mask) && lacksCutoff(plan.input);
    case 'add':
      return plan.inputs.every(lacksCutoff);
    case 'sum':
    case 'max':
    case 'rrf':
      return plan.inputs.some(lacksCutoff);
    default:
      return lacksCutoff(plan.input);
  }
}

function isCutoff(mask: Expr): boolean {
  return mask.kind === 'and' ? mask.inputs.some(isCutoff) : mask.kind === 'support' && !lacksCutoff(mask.input);
}
