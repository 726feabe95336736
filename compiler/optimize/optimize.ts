import { type Expr, type Logical, PLAN, type Scores } from '../ir/logical.js';
import { foldLinear } from './fold-linear.js';
import { mergeMasks } from './merge-masks.js';
import { mergeTops } from './merge-tops.js';
import { pushMask } from './push-mask.js';
import type { Rule } from './rule.js';

export const RULES: readonly Rule[] = [foldLinear, mergeMasks, pushMask, mergeTops];

export type Observer = (rule: Rule, before: Logical, after: Scores) => void;

/** Applies the rules to a plan, from the leaves up, until none fires. `observe` sees each firing. */
export function rewrite<Plan extends Scores | Expr>(
  plan: Plan,
  observe?: Observer,
  rules: readonly Rule[] = RULES,
): Plan {
  const done = new Map<Logical, Logical>();
  const fire = (node: Logical): Logical => {
    for (const rule of rules) {
      const after = rule.apply(node);
      if (!after) continue;
      observe?.(rule, node, after);
      return visit(after);
    }
    return node;
  };
  const visit = (node: Logical): Logical => {
    let result = done.get(node);
    if (!result) {
      result = fire(PLAN.mapChildren(node, visit));
      done.set(node, result).set(result, result);
    }
    return result;
  };
  return visit(plan) as Plan;
}

const optimized = new WeakMap<Scores, Scores>();

/** `rewrite` with all the rules. The result is remembered for as long as the plan lives. */
export function optimize(plan: Scores): Scores {
  const result = optimized.get(plan) ?? rewrite(plan);
  optimized.set(plan, result);
  return result;
}
