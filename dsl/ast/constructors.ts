/**
 * The node constructors that the builder and the parser share, so that both give the same tree for the same program.
 */
import type { NamedFunction } from '../functions/table.js';
import {
  type Aggregate,
  type Comparison,
  callFields,
  type KeywordField,
  type KeywordMode,
  type Node,
  type NodeOf,
  type SortKey,
  type TextTest,
  type Value,
} from './node.js';

export const RRF_K = 60;

export const KEYWORD_MODES: readonly KeywordMode[] = ['any', 'all', 'phrase', 'prefix', 'web'];

export const LINK_AGGREGATES = ['max', 'min', 'sum', 'mean'] as const;
export const AGGREGATES: readonly Aggregate[] = [...LINK_AGGREGATES, 'count'];

/** Freezes a node and its lists. `-0` becomes `0`, so that the node survives a round trip through text or JSON. */
export function make<N extends Node>(node: N): N {
  const fields: Record<string, unknown> = node;
  for (const name in fields) {
    const field = fields[name];
    if (field === 0) fields[name] = 0;
    else if (Array.isArray(field)) fields[name] = Object.freeze(field.map((item) => (item === 0 ? 0 : item)));
  }
  return Object.freeze(node);
}

/**
 * A number as a node. The constructors below do the arithmetic on numbers alone at once, so that `2 * 3 * S` and `6 * S`
 * are the same tree.
 */
export function constant(value: number): NodeOf<'number'> {
  return make({ kind: 'number', value });
}

const isConstant = (node: Node): node is NodeOf<'number'> => node.kind === 'number';

/** `a + b + c` is one node, so a chain of any length is one level deep. */
export function chain(kind: 'add' | 'and' | 'or', first: Node, ...rest: Node[]): Node {
  if (rest.length === 0) return first;
  if (kind === 'add' && isConstant(first) && rest.every(isConstant))
    return constant(rest.reduce((total, { value }) => total + value, first.value));
  return make({ kind, inputs: first.kind === kind ? [...first.inputs, ...rest] : [first, ...rest] });
}

export function scale(by: number, input: Node): Node {
  return isConstant(input) ? constant(by * input.value) : make({ kind: 'scale', by, input });
}

export function product(left: Node, right: Node): Node {
  if (isConstant(left)) return scale(left.value, right);
  return isConstant(right) ? scale(right.value, left) : make({ kind: 'times', weight: left, input: right });
}

export function quotient(dividend: Node, divisor: Node): Node {
  const value = isConstant(dividend) && isConstant(divisor) ? dividend.value / divisor.value : Number.NaN;
  return Number.isFinite(value) ? constant(value) : make({ kind: 'divide', dividend, divisor });
}

/** A call of a scalar function, from its arguments in the order in which a program writes them. */
export function callFunction(name: NamedFunction, ...args: (Node | number)[]): Node {
  return make(
    callFields(
      name,
      args.map((arg) => (typeof arg === 'object' && arg?.kind === 'number' ? arg.value : arg)),
    ),
  );
}

export function not(input: Node): Node {
  return make({ kind: 'not', input });
}

export function compare(column: string, op: Comparison | '!=', value: Value): Node {
  return op === '!=' ? not(compare(column, '==', value)) : make({ kind: 'compare', column, op, value });
}

/** For each comparison, the one that says the same with its sides swapped. */
export const SWAPPED = { '==': '==', '!=': '!=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' } as const;

/** Compares two formulas. A bare name and a number make a plain test on a column, in either order. */
export function compareFormulas(left: Node, op: Comparison | '!=', right: Node): Node {
  if (op === '!=') return not(compareFormulas(left, '==', right));
  if (left.kind === 'operand' && isConstant(right)) return compare(left.name, op, right.value);
  if (right.kind === 'operand' && isConstant(left)) return compare(right.name, SWAPPED[op], left.value);
  return make({ kind: 'comparison', left, op, right });
}

/** One end of a range: a field's comparison with a literal, or with `other`, which is `of(…)`. */
export type RangeBound = { readonly column: string; readonly op: Comparison } & (
  | { readonly value: Value }
  | { readonly other: Node }
);

function toRangeBound(node: Node): RangeBound | undefined {
  if (node.kind === 'compare') return node.value === null || typeof node.value === 'boolean' ? undefined : node;
  if (node.kind !== 'comparison' || node.right.kind !== 'of') return undefined;
  const { left, op, right: other } = node;
  const column = left.kind === 'operand' ? left.name : left.kind === 'field' ? left.column : undefined;
  return column === undefined ? undefined : { column, op, other };
}

/** The ends of a `range` with these inputs, or undefined if they cannot form one. Only `between` takes `of`. */
export function getRangeBounds(inputs: readonly Node[]): readonly [lower: RangeBound, upper: RangeBound] | undefined {
  const [lower, upper] = inputs.map(toRangeBound);
  if (!lower || !upper || inputs.length > 2 || lower.column !== upper.column) return undefined;
  if (lower.op === '>=' && upper.op === '<=') return [lower, upper];
  const hasLiterals = 'value' in lower && 'value' in upper;
  return hasLiterals && lower.op.startsWith('>') && upper.op.startsWith('<') ? [lower, upper] : undefined;
}

/** A formula has one value for each record, so its two bounds are a plain conjunction. */
export function createRange(lower: Node, upper: Node): Node {
  const inputs = [lower, upper];
  return getRangeBounds(inputs) ? make({ kind: 'range', inputs }) : chain('and', lower, upper);
}

export function matchText(column: string, test: TextTest, text: string): Node {
  return make({ kind: 'match', column, test, text });
}

/** The records of a mask, or all of them. */
export function listing(mask?: Node): Node {
  const input = make({ kind: 'rows' });
  return mask ? make({ kind: 'restrict', mask, input }) : input;
}

export function keywords(text: string, mode: KeywordMode, fields?: readonly KeywordField[]): Node {
  return make({ kind: 'kw', text, mode, ...(fields && { fields: fields.map(keywordField) }) });
}

export function keywordField({ name, weight }: KeywordField): KeywordField {
  return Object.freeze({ name, weight });
}

export function sortKey(by: string | Node, descending: boolean): SortKey {
  if (typeof by === 'string') return Object.freeze({ column: by, descending });
  return by.kind === 'operand' ? sortKey(by.name, descending) : Object.freeze({ formula: by, descending });
}

export function rrf(inputs: readonly Node[], k: number = RRF_K, weights: readonly number[] | null = null): Node {
  return make({ kind: 'rrf', inputs, k, weights });
}

/** Converts a bigint to a JSON value: a number if it is a safe integer, and otherwise a string of its digits. */
export function plain<T>(value: T | bigint): T | number | string {
  if (typeof value !== 'bigint') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}
