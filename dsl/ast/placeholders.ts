/**
 * A placeholder stands where a tree otherwise has a literal, as `$k` does in `top($k, S)`. It is a `param` node, or
 * arithmetic on parameters and numbers, such as `1 - $a`. `bindParameters` replaces them all before a tree is checked,
 * so the type `Node` declares only the literals.
 */
import { children, type Node } from './node.js';

const ARITHMETIC: ReadonlySet<Node['kind']> = new Set(['add', 'scale', 'times', 'divide']);

const known = new WeakMap<Node, boolean>();

/** True for a parameter, a number, or arithmetic on those. */
export function isPlaceholder(node: Node): boolean {
  if (node.kind === 'param' || node.kind === 'number') return true;
  if (!known.has(node)) known.set(node, ARITHMETIC.has(node.kind) && children(node).every(isPlaceholder));
  return known.get(node)!;
}

/** Lets a placeholder stand in a field whose declared type is that of its value. */
export function inPlaceOf<T>(placeholder: Node): T {
  return placeholder as T;
}

/** The placeholder in a field of a node, or undefined if the field holds a literal. */
export function placeholderIn(field: unknown): Node | undefined {
  return typeof field === 'object' && field !== null && 'kind' in field ? (field as Node) : undefined;
}
