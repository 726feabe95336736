/**
 * Suggested fixes for errors. A repair is stored outside its error, and is shown to the user only after
 * `withCorrection` has checked that the repaired program is valid.
 */
import { mapChildren, type Node } from '../ast/node.js';
import type { AlgebraError } from './errors.js';

const repairs = new WeakMap<AlgebraError, { readonly from: Node | undefined; readonly to: Node }>();

/**
 * Attaches a repair to an error: replace the node `from` with `to`. Without `from`, `to` replaces the whole program.
 */
export function offering(error: AlgebraError, to: Node | undefined, from?: Node): AlgebraError {
  if (to) repairs.set(error, { from, to });
  return error;
}

/** Applies the error's repair to the program. Returns undefined if the error has no repair. */
export function repaired(error: AlgebraError, program: Node | undefined): Node | undefined {
  const repair = repairs.get(error);
  if (!repair?.from) return repair?.to;
  const replace = (node: Node): Node => (node === repair.from ? repair.to : mapChildren(node, replace));
  return program && replace(program);
}
