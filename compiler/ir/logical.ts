/**
 * The logical plan: a checked program, in which every name has been resolved against the contract. Scores, queries and
 * scalar expressions have separate types here, whereas the syntax tree uses `Node` for all three.
 */

import type { Aggregate, Comparison, KeywordField, KeywordMode, NodeOf } from '../../dsl/ast/node.js';
import { traversal } from '../../dsl/ast/traversal.js';
import type { Span } from '../../dsl/errors/errors.js';
import { hasSql } from '../../dsl/functions/table.js';
import type {
  ColumnRef,
  LinkOperand,
  MatrixOperand,
  NamedColumn,
  QueryOperand,
  RelationOperand,
  Table,
} from '../catalog/schema.js';
import type { ColumnRead, ExprWith } from './expr.js';

/** The value of a field in one record. As a weight, it is read as `as` says. */
export interface ValueOf {
  readonly kind: 'of';
  readonly column: NamedColumn;
  readonly as: 'number' | 'time';
  readonly written: NodeOf<'of'>;
}

export type SortKey = Readonly<({ column: NamedColumn } | { formula: Expr }) & { descending: boolean }>;

/** A mask or a weight. The leaves that are added here are replaced by values when the program runs (exec/bind.ts). */
export type Expr = ExprWith<
  Readonly<
    /** A test on a link's column holds if any linked row passes. Inside `exists`, `isInner` makes it test one such row. */
    | { kind: 'predicate'; column: NamedColumn; written: NodeOf<'compare' | 'in' | 'match'>; isInner?: boolean }
    /** A test such as `product == of(7, product)`, whose value is known only when the program runs. */
    | { kind: 'relative'; column: NamedColumn; op: Comparison; other: ValueOf; isInner?: boolean }
    /** A lower and an upper bound, each a `predicate` or a `relative`, which one element or linked row must both pass. */
    | { kind: 'range'; inputs: readonly Expr[] }
    | ValueOf
    | ColumnRead
    /** Whether a record has a linked row that passes `where`, and how many such rows it has. */
    | { kind: 'exists' | 'linkCount'; link: LinkOperand; where: Expr | undefined }
    | { kind: 'linkAggregate'; field: NamedColumn; written: NodeOf<'aggregate'>; where: Expr | undefined }
    /** `follow(link, S)` is stored as `follow(link, support(S))`. */
    | { kind: 'follow'; link: LinkOperand; seeds: Expr; where: Expr | undefined }
    /** True for a row that occurs in the result of `input`. */
    | { kind: 'support'; input: Scores }
    | { kind: 'now' }
  >
>;

/** An expression for a query vector. `span` locates run-time errors, such as a parameter with the wrong dimensions. */
export type Query = Readonly<
  { span?: Span | undefined } & (
    | { kind: 'declared'; operand: QueryOperand }
    | { kind: 'vector'; values: readonly number[] }
    | { kind: 'param'; name: string }
    | { kind: 'similar'; text: string }
    | { kind: 'unit'; input: Query }
    | { kind: 'scaleQuery'; by: number; input: Query }
    | { kind: 'addQueries'; inputs: readonly Query[] }
    /** `centroid(S)` is stored as `centroid(support(S))`. `ofScores` marks that case, so that it prints as written. */
    | { kind: 'centroid'; mask: Expr; ofScores: boolean }
  )
>;

/** An expression whose value is a ranked list of (id, score) rows. */
export type Scores = Readonly<
  | { kind: 'similarity'; matrix: MatrixOperand; query: Query }
  | {
      kind: 'keywords';
      table: RelationOperand;
      text: string;
      mode: KeywordMode;
      fields?: readonly KeywordField[];
      span: Span | undefined;
    }
  /** Every row of the table, with the score 0. */
  | { kind: 'records'; table: Table }
  | { kind: 'restrict'; mask: Expr; input: Scores }
  | { kind: 'times'; weight: Expr; input: Scores }
  | { kind: 'boost'; weight: Expr; input: Scores }
  | { kind: 'formula'; weight: Expr; input: Scores }
  | { kind: 'scale'; by: number; input: Scores }
  | { kind: 'threshold'; min: number; input: Scores }
  | { kind: 'minmax'; input: Scores }
  /** `pool` is set on a `top` that the checker inserted as a default pool, and names the operator that reads it. */
  | { kind: 'top'; k: number; input: Scores; pool?: string | undefined }
  | { kind: 'add' | 'sum' | 'max'; inputs: readonly Scores[] }
  | { kind: 'rrf'; inputs: readonly Scores[]; k: number; weights: readonly number[] | null }
  | { kind: 'rerank'; name: string; input: Scores }
  /** `diverse`, `mmr` and `dedup` compare the vectors that the rows have in `matrix`. */
  | { kind: 'diverse' | 'mmr'; lambda: number; matrix: MatrixOperand; input: Scores }
  | { kind: 'dedup'; max: number; matrix: MatrixOperand; input: Scores }
  | { kind: 'per'; column: NamedColumn; n: number; input: Scores }
  | { kind: 'order'; keys: readonly SortKey[]; input: Scores }
  | { kind: 'grouped'; column: NamedColumn; aggregate: Aggregate; input: Scores }
  | { kind: 'earliest' | 'latest'; n: number; time: ColumnRef; input: Scores }
  /** For `expand(S)`, which names no column, `label` is null and `column` is the column with the role `group`. */
  | { kind: 'expand'; column: ColumnRef; label: string | null; input: Scores }
  | { kind: 'expandLink'; link: LinkOperand; input: Scores }
  | { kind: 'window'; n: number; group: ColumnRef; position: ColumnRef; input: Scores }
>;

export type Logical = Scores | Query | Expr;

/** The members of the union `T` whose `kind` can be `Kind`. Unlike `Extract`, it matches `{ kind: 'and' | 'or' }`. */
export type OfKind<T, Kind> = T extends { readonly kind: infer Own } ? (Kind & Own extends never ? never : T) : never;
export type ScoresOf<Kind extends Scores['kind']> = OfKind<Scores, Kind>;

/** `a & b & c` is one node, so that a conjunction of any length is one level deep. */
export function conjunction(first: Expr, ...rest: Expr[]): Expr {
  if (rest.length === 0) return first;
  return { kind: 'and', inputs: first.kind === 'and' ? [...first.inputs, ...rest] : [first, ...rest] };
}

/** Copies a node with each child replaced. A replacement must have its child's type: `Scores`, `Query` or `Expr`. */
function rebuild(node: Logical, replaceAny: (child: Logical) => Logical): Logical {
  const replace = <Child extends Logical>(child: Child): Child => replaceAny(child) as Child;
  switch (node.kind) {
    case 'keywords':
    case 'records':
    case 'declared':
    case 'vector':
    case 'param':
    case 'similar':
    case 'literal':
    case 'column':
    case 'member':
    case 'ids':
    case 'subquery':
    case 'predicate':
    case 'relative':
    case 'of':
    case 'score':
    case 'now':
      return node;
    case 'scale':
    case 'threshold':
    case 'minmax':
    case 'top':
    case 'rerank':
    case 'diverse':
    case 'mmr':
    case 'grouped':
    case 'dedup':
    case 'per':
    case 'earliest':
    case 'latest':
    case 'expand':
    case 'expandLink':
    case 'window':
    case 'support':
      return { ...node, input: replace(node.input) };
    case 'add':
    case 'sum':
    case 'max':
    case 'rrf':
      return { ...node, inputs: node.inputs.map(replace) };
    case 'similarity':
      return { ...node, query: replace(node.query) };
    case 'restrict':
      return { ...node, mask: replace(node.mask), input: replace(node.input) };
    case 'times':
    case 'boost':
    case 'formula':
      return { ...node, weight: replace(node.weight), input: replace(node.input) };
    case 'unit':
    case 'scaleQuery':
      return { ...node, input: replace(node.input) };
    case 'addQueries':
      return { ...node, inputs: node.inputs.map(replace) };
    case 'centroid':
      return { ...node, mask: replace(node.mask) };
    case 'not':
      return { ...node, input: replace(node.input) };
    case 'range':
    case 'and':
    case 'or':
      return { ...node, inputs: node.inputs.map(replace) };
    case 'order': {
      const keys = node.keys.map((key) => ('formula' in key ? { ...key, formula: replace(key.formula) } : key));
      return { ...node, keys, input: replace(node.input) };
    }
    case 'exists':
    case 'linkCount':
    case 'linkAggregate':
      return { ...node, where: node.where && replace(node.where) };
    case 'follow':
      return { ...node, seeds: replace(node.seeds), where: node.where && replace(node.where) };
    case 'call':
      return { ...node, args: node.args.map(replace) };
  }
}

/** Walks a logical plan through scores, queries and expressions alike. */
export const PLAN = traversal<Logical>(rebuild);

/** The outermost `Scores` nested in a query, mask or weight, such as the `S` of `centroid(S)` or `support(S)`. */
export function embeddedScores(node: Query | Expr): Scores[] {
  if (node.kind === 'support') return [node.input];
  return (PLAN.children(node) as (Query | Expr)[]).flatMap(embeddedScores);
}

/** True if the expression reads the present score of a row. The scores that are nested in it have their own. */
export function readsScore(expr: Expr): boolean {
  return expr.kind === 'score' || (expr.kind !== 'support' && (PLAN.children(expr) as Expr[]).some(readsScore));
}

/** True for a weight that only this process can compute. A mask inside it does not count: binding resolves that. */
export function isComputed(weight: Expr): boolean {
  if (weight.kind !== 'call') return weight.kind === 'of' || weight.kind === 'linkAggregate';
  return !hasSql(weight.name) || weight.args.slice(weight.name === 'when' ? 1 : 0).some(isComputed);
}
