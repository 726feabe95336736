import type { SelectQueryNode } from 'kysely';
import { isNamedFunction, type NAMED_FUNCTIONS, type NamedFunction, writtenParameters } from '../functions/table.js';
import { traversal } from './traversal.js';

/**
 * A literal that a column is compared with. An integer past 2^53 is held as a string, so that the tree is valid JSON.
 */
export type Value = string | number | boolean | null;
export type Comparison = '==' | '<' | '<=' | '>' | '>=';
export const TEXT_TESTS = ['startswith', 'endswith', 'contains', 'like', 'ilike'] as const;
export type TextTest = (typeof TEXT_TESTS)[number];
export type Aggregate = 'max' | 'min' | 'sum' | 'mean' | 'count';
export type SortKey =
  { readonly column: string; readonly descending: boolean } | { readonly formula: Node; readonly descending: boolean };
export type KeywordMode = 'any' | 'all' | 'phrase' | 'prefix' | 'web';
/** A column of the keyword index, and how much a match in it counts. */
export interface KeywordField {
  readonly name: string;
  readonly weight: number;
}

/**
 * A program's syntax tree, as plain, frozen data. It records only what was written. The checker decides whether `a + b`
 * adds queries or scores, and what the name `m` refers to. Until its parameters are bound, a tree may hold
 * `{ kind: 'param', name }` in place of any number, value or text.
 * @example const tree: Node = JSON.parse(JSON.stringify(program));
 */
export type Node = Readonly<
  | { kind: 'operand'; name: string }
  // Queries
  | { kind: 'vector'; values: readonly number[] }
  | { kind: 'param'; name: string }
  | { kind: 'similar'; text: string }
  | { kind: 'unit'; input: Node }
  | { kind: 'centroid'; input: Node }
  // Arithmetic. `a - b` is `a + (-1 * b)`, which rounds the same.
  | { kind: 'add'; inputs: readonly Node[] }
  | { kind: 'scale'; by: number; input: Node }
  | { kind: 'divide'; dividend: Node; divisor: Node }
  | { kind: 'number'; value: number }
  // Scores
  | { kind: 'mm'; matrix: Node; query: Node }
  | { kind: 'kw'; text: string; mode: KeywordMode; fields?: readonly KeywordField[] }
  /** Every record. `rows(m)` is `m ▷ rows()`. */
  | { kind: 'rows' }
  | { kind: 'restrict'; mask: Node; input: Node }
  | { kind: 'times'; weight: Node; input: Node }
  | { kind: 'boost'; weight: Node; input: Node }
  /** Replaces each score with `weight`, in which the name `score` is the row's present score. */
  | { kind: 'formula'; weight: Node; input: Node }
  | { kind: 'threshold'; min: number; input: Node }
  /** `pool` is set if the compiler inserted this `top` as a default pool. It names the operator that reads the pool. */
  | { kind: 'top'; k: number; input: Node; pool?: string }
  | { kind: 'rrf'; inputs: readonly Node[]; k: number; weights: readonly number[] | null }
  | { kind: 'sum'; inputs: readonly Node[] }
  | { kind: 'max'; inputs: readonly Node[] }
  | { kind: 'minmax'; input: Node }
  | { kind: 'rescore'; query: Node; input: Node }
  | { kind: 'rerank'; name: string; input: Node }
  | { kind: 'diverse'; lambda: number; input: Node }
  | { kind: 'mmr'; lambda: number; input: Node }
  | { kind: 'dedup'; max: number; input: Node }
  | { kind: 'per'; column: string; n: number; input: Node }
  | { kind: 'order'; keys: readonly SortKey[]; input: Node }
  | { kind: 'grouped'; column: string; aggregate: Aggregate; input: Node }
  | { kind: 'earliest'; n: number; input: Node }
  | { kind: 'latest'; n: number; input: Node }
  | { kind: 'expand'; column: string | null; input: Node }
  | { kind: 'window'; n: number; input: Node }
  // Masks
  | { kind: 'mask'; name: string }
  /** `== null` is the test for NULL. Every other comparison with NULL is false. */
  | { kind: 'compare'; column: string; op: Comparison; value: Value }
  | { kind: 'in'; column: string; values: readonly Value[] }
  | { kind: 'match'; column: string; test: TextTest; text: string }
  /** A comparison of two formulas, or of a field with `of`. */
  | { kind: 'comparison'; left: Node; op: Comparison; right: Node }
  | { kind: 'exists'; link: string; where?: Node }
  | { kind: 'follow'; link: string; input: Node; where?: Node }
  | { kind: 'ids'; ids: readonly (string | number)[] }
  | { kind: 'support'; input: Node }
  /** A lower and an upper bound on a field, which one value must meet. In a list, that is one element. */
  | { kind: 'range'; inputs: readonly Node[] }
  | { kind: 'and'; inputs: readonly Node[] }
  | { kind: 'or'; inputs: readonly Node[] }
  | { kind: 'not'; input: Node }
  // Weights
  /** `name` is looked up among the declared weights, and then among the columns. `isColumn` skips the first lookup. */
  | { kind: 'weight'; name: string; isColumn?: true }
  /** `column(name)`: a field in a formula. A bare name is an `operand`, which is a field if no operand has that name. */
  | { kind: 'field'; column: string }
  | { kind: 'of'; id: string | number; column: string }
  /** Without a column, it reads the one that has the role `time`. */
  | { kind: 'age'; column: string | null }
  /** `column` names a list or a link. */
  | { kind: 'count'; column: string; where?: Node }
  /** `column` is a column of a link. With `isAge`, it holds times, and their ages are aggregated. */
  | { kind: 'aggregate'; column: string; isAge?: true; aggregate: Exclude<Aggregate, 'count'>; where?: Node }
  | { kind: 'min'; inputs: readonly Node[] }
  | { kind: 'coalesce'; inputs: readonly Node[] }
  | { kind: 'subquery'; as: 'mask' | 'weight'; select: SelectQueryNode }
  // Scalar functions, such as { kind: 'decay'; days: number } and { kind: 'when'; mask: Node; inside: number; … }
  | FunctionNode
>;

export type NodeOf<Kind extends Node['kind']> = Extract<Node, { kind: Kind }>;

type WrittenOf<Name extends NamedFunction> = Extract<
  (typeof NAMED_FUNCTIONS)[Name]['parameters'][number],
  { name: string }
>;

/** A call of a function in the table. It has a field for each parameter that a program writes. */
export type FunctionNode = { [Name in NamedFunction]: CallOf<Name, WrittenOf<Name>> }[NamedFunction];

/** This is one mapped type, and not an intersection, because TypeScript 5 would then find `Node` circular. */
type CallOf<Name, Written extends { name: string; type: string }> = {
  [Field in 'kind' | Written['name']]: Field extends 'kind'
    ? Name
    : Extract<Written, { name: Field }>['type'] extends 'number'
      ? number
      : Extract<Written, { name: Field }>['type'] extends 'weight'
        ? Node | number
        : Node;
};

export function isFunctionNode(node: Node): node is NodeOf<NamedFunction> {
  return isNamedFunction(node.kind);
}

/** The arguments of a call, in the order of `writtenParameters`. */
export function argumentsOf(node: FunctionNode): (Node | number)[] {
  return writtenParameters(node.kind).map(({ name }) => Reflect.get(node, name));
}

/** The fields of a call of a function, from its arguments in the order of `writtenParameters`. */
export function callFields(kind: NamedFunction, args: readonly (Node | number)[]): FunctionNode {
  return { kind, ...Object.fromEntries(writtenParameters(kind).map(({ name }, i) => [name, args[i]])) } as FunctionNode;
}

/** A node like this one, with each child replaced. `replace` sees the children in the order in which a program writes them. */
function rebuild(node: Node, replace: (child: Node) => Node): Node {
  switch (node.kind) {
    case 'operand':
    case 'vector':
    case 'param':
    case 'similar':
    case 'kw':
    case 'rows':
    case 'mask':
    case 'compare':
    case 'in':
    case 'match':
    case 'ids':
    case 'weight':
    case 'number':
    case 'field':
    case 'of':
    case 'age':
    case 'subquery':
      return node;
    case 'unit':
    case 'centroid':
    case 'scale':
    case 'threshold':
    case 'top':
    case 'minmax':
    case 'rerank':
    case 'diverse':
    case 'mmr':
    case 'grouped':
    case 'dedup':
    case 'per':
    case 'earliest':
    case 'latest':
    case 'expand':
    case 'window':
    case 'support':
    case 'not':
      return { ...node, input: replace(node.input) };
    case 'add':
    case 'rrf':
    case 'sum':
    case 'max':
    case 'min':
    case 'coalesce':
    case 'range':
    case 'and':
    case 'or':
      return { ...node, inputs: node.inputs.map((input) => replace(input)) };
    case 'mm':
      return { ...node, matrix: replace(node.matrix), query: replace(node.query) };
    case 'restrict':
      return { ...node, mask: replace(node.mask), input: replace(node.input) };
    case 'times':
    case 'boost':
    case 'formula':
      return { ...node, weight: replace(node.weight), input: replace(node.input) };
    case 'rescore':
      return { ...node, query: replace(node.query), input: replace(node.input) };
    case 'divide':
      return { ...node, dividend: replace(node.dividend), divisor: replace(node.divisor) };
    case 'comparison':
      return { ...node, left: replace(node.left), right: replace(node.right) };
    case 'exists':
    case 'count':
    case 'aggregate':
      return node.where ? { ...node, where: replace(node.where) } : node;
    case 'follow':
      return { ...node, input: replace(node.input), ...(node.where && { where: replace(node.where) }) };
    case 'order': {
      const keys = node.keys.map((key) => ('formula' in key ? { ...key, formula: replace(key.formula) } : key));
      return { ...node, keys, input: replace(node.input) };
    }
    default: {
      const parameters = writtenParameters(node.kind);
      const args = argumentsOf(node).map((arg, i) =>
        parameters[i]!.type === 'number' || typeof arg !== 'object' ? arg : replace(arg),
      );
      return callFields(node.kind, args);
    }
  }
}

const TREE = traversal<Node>(rebuild);

export const children: (node: Node) => Node[] = TREE.children;

/** Every distinct node of a program, parents first. */
export const descendants: (root: Node) => ReadonlySet<Node> = TREE.descendants;

/** The node with each child replaced. It is the same object when no child changes. */
export function mapChildren(node: Node, replace: (child: Node) => Node): Node {
  const mapped = TREE.mapChildren(node, replace);
  if ('inputs' in mapped) Object.freeze(mapped.inputs);
  return Object.freeze(mapped);
}
