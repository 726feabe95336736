import type { Logical, Scores } from '../ir/logical.js';

/** A rewrite of one node of a logical plan, whose children are already rewritten. */
export interface Rule {
  readonly name: string;
  readonly law: string;
  /** The replacement, or undefined where the rule declines. */
  readonly apply: (node: Logical) => Scores | undefined;
}
