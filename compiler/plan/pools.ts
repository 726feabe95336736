/**
 * Default pools are read in rounds. Each round multiplies their sizes by `POOL_GROWTH`, and appends its new rows to those
 * of the earlier rounds. A `widen` stage runs the rounds of the pools below it. Until then, a pool is called open.
 */
import { inputsOf, type Plan, type PlanStep, readsTable, type Scan } from './physical.js';

const POOL_GROWTH = 10;

/** The pool of `centroid` defines a query. It never limits a result, so it is not widened. */
export function isDefaultPool({ pool }: Pick<Scan, 'pool'>): boolean {
  return pool !== undefined && pool !== 'centroid';
}

export function hasOpenPool(plan: Plan): boolean {
  if (plan.kind === 'stage' && plan.node.kind === 'widen') return false;
  return (plan.kind === 'scan' && isDefaultPool(plan)) || inputsOf(plan).some(hasOpenPool);
}

/** Returns a plan for the first `limit` rows of all the rounds of `plan`. */
export function closePools(plan: Plan, limit = Infinity): Plan {
  return hasOpenPool(plan) ? { kind: 'stage', node: { kind: 'widen', limit }, inputs: [plan] } : plan;
}

/** Memoised, so that an input that several plans share is still evaluated once in each round. */
const nextRounds = new WeakMap<Plan, Plan>();

/** The plan of the round that follows `plan`. */
export function getNextRound(plan: Plan): Plan {
  if (!hasOpenPool(plan)) return plan;
  if (!nextRounds.has(plan)) nextRounds.set(plan, widenPools(plan));
  return nextRounds.get(plan)!;
}

function widenPools(plan: Plan): Plan {
  if (plan.kind === 'combine') return { ...plan, inputs: plan.inputs.map(getNextRound) };
  if (plan.kind === 'stage') return { ...plan, inputs: plan.inputs.map(getNextRound), previous: plan };
  return {
    ...plan,
    source: readsTable(plan.source) ? plan.source : getNextRound(plan.source),
    steps: plan.steps.map((step): PlanStep => (step.kind === 'minmax' ? { ...step, of: getNextRound(step.of) } : step)),
    limit: isDefaultPool(plan) ? POOL_GROWTH * plan.limit : plan.limit,
  };
}

/** True if the run has started the round that follows `plan`, for the plan itself or for one of its inputs. */
export function hasStartedNextRound(plan: Plan): boolean {
  return hasOpenPool(plan) && (nextRounds.has(plan) || inputsOf(plan).some(hasStartedNextRound));
}
