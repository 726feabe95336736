/**
 * The compiler's stages. Each can be called by itself, and only the last one reads any data.
 *
 *     tree ──check──▶ logical plan ──optimize──▶ logical plan ──Planner──▶ physical plan ──Executor──▶ rows
 *
 * `toTree` turns a logical plan back into a tree that can be printed, and `describe` draws a physical plan.
 */
export { check, checkMask, checkRows } from './check/check.js';
export { Executor } from './exec/executor.js';
export { toTree } from './ir/to-tree.js';
export { optimize, rewrite } from './optimize/optimize.js';
export { describe } from './plan/describe.js';
export { Planner } from './plan/planner.js';
