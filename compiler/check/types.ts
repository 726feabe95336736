import type { Node } from '../../dsl/ast/node.js';
import type { Kind, Unit } from '../../dsl/builder/type-errors.js';
import { excerpt, faultAt } from '../../dsl/errors/errors.js';
import { print } from '../../dsl/text/print.js';
import type { LinkOperand, MatrixOperand, Schema } from '../catalog/schema.js';
import type { Expr, Query, Scores } from '../ir/logical.js';

/** The result of checking a node, for each kind: its plan, and the facts that are needed to check its parent. */
export interface CheckedKinds {
  matrix: { readonly kind: 'matrix'; readonly plan: MatrixOperand };
  query: {
    readonly kind: 'query';
    readonly plan: Query;
    /** The query's embedding space. If it is undefined, the query may be scored against any matrix. */
    readonly space?: string | undefined;
  };
  scores: {
    readonly kind: 'scores';
    readonly plan: Scores;
    readonly unit: Unit;
    readonly space?: string | undefined;
    /** The first matrix that scored these rows. `diverse` and `dedup` compare their vectors in it. */
    readonly matrix?: MatrixOperand | undefined;
    /** True if the program itself bounds the number of rows, so that no default pool is needed. */
    readonly bounded?: boolean | undefined;
  };
  mask: { readonly kind: 'mask'; readonly plan: Expr };
  weight: {
    readonly kind: 'weight';
    readonly plan: Expr;
    /** True for a formula that can be NULL. It counts as 0 only once it meets scores. */
    readonly mayBeNull?: boolean;
  };
}

export type Checked<K extends Kind = Kind> = CheckedKinds[K];

/** What the bare names in a part of a program can mean, besides operands and the fields of the records. */
export interface NameScope {
  /** Inside `formula` and the keys of `order`, `score` is the row's present score. */
  readonly hasScore?: boolean;
  /** Inside the mask of `exists`, `count` or `follow`, names are the columns of this link. */
  readonly link?: LinkOperand;
}

/** The checker, as the rules for formulas, fields and links call it. */
export interface Inference {
  readonly schema: Schema;
  readonly scope: NameScope;
  infer(node: Node): Checked;
  /**
   * Checks a node, and throws unless it is of the wanted kind.
   *
   * @param user The operator or position that needs this kind, as the error should name it.
   */
  expect<K extends Kind>(node: Node, wanted: K, user: string): Checked<K>;
  /** The checker for a part of the program that has another scope. */
  inScope(scope: NameScope): Inference;
}

export const ARTICLES: Readonly<Record<Kind, string>> = {
  matrix: 'a matrix',
  query: 'a query',
  scores: 'scores',
  mask: 'a mask',
  weight: 'a weight',
};

export const UNIT_NAMES: Readonly<Record<Unit, string>> = {
  similarity: 'similarity scores',
  bm25: 'BM25 scores',
  fused: 'fused scores',
  minmax: 'minmax scores',
  reranked: 'reranked scores',
  mixed: 'scores of mixed units',
};

/**
 * Prints a node for a message or a hint. An infix expression gets parentheses, so that it can be used as an operand.
 */
export function show(node: Node): string {
  const text = print(node);
  const infix =
    [
      'add',
      'scale',
      'mm',
      'restrict',
      'times',
      'rrf',
      'and',
      'or',
      'compare',
      'in',
      'range',
      'comparison',
      'divide',
    ].includes(node.kind) ||
    (node.kind === 'match' && node.test.endsWith('like'));
  const isListing = node.kind === 'restrict' && node.input.kind === 'rows';
  return infix && !isListing ? `(${excerpt(text, 100)})` : excerpt(text, 100);
}

/**
 * A hint for an expression of the kind `found` in a place that needs the kind `wanted`.
 *
 * @param it The text of the expression.
 * @param matrix The name of a matrix to use in the hint's example.
 */
export function conversion(found: Kind, wanted: Kind, it: string, matrix: string): string {
  const ways: Record<Kind, Partial<Record<Kind, string>>> = {
    scores: {
      matrix: `Give it a query: ${it} @ q.`,
      mask: `A mask only removes rows. Give it scores to keep: ${it} ▷ (${matrix} @ q). To list its rows, write rows${it.startsWith('(') ? it : `(${it})`}.`,
      weight: `A weight only changes scores. Give it some: ${it} ⊙ (${matrix} @ q). To sort by it, write order(${it} desc, rows()).`,
    },
    mask: {
      weight: `A weight multiplies scores: write ${it} ⊙ S.`,
      scores: `To use its rows as a mask, write support(${it}).`,
      query: `To use its best rows as a mask, write support(top(100, ${it})).`,
    },
    weight: {
      mask: `A mask removes rows: write ${it} ▷ S. To weight its rows, write when(${it}, 2, 1).`,
      scores: `Scores cannot weight scores. To combine two rankings write A ⊕ B; to keep only these rows, support(${it}) ▷ S. To compute with scores, write formula(pow(score, 2), ${it}).`,
      query: `To compute with its scores, write formula(pow(score, 2), ${it}).`,
    },
    query: {
      scores: `To search near its best rows, write centroid(${it}).`,
      mask: `To search near its rows, write centroid(${it}); to keep only them, ${it} ▷ (${matrix} @ q).`,
      weight: `A weight multiplies scores: write ${it} ⊙ (${matrix} @ q).`,
    },
    matrix: { query: `The matrix comes first: write ${matrix} @ ${it}.` },
  };
  const otherwise: Record<Kind, string> = {
    scores: `Scores come from ${matrix} @ q or kw(text).`,
    mask: 'A mask is a declared one, a comparison such as year >= 2020, or support(S).',
    weight:
      'A weight is a declared one, a numeric column, or a formula such as ln(1 + votes), when(m, a, b) or decay(days).',
    query: 'A query is a declared one, similar(text), $name or a list of numbers.',
    matrix: `Write ${matrix} @ q.`,
  };
  return ways[wanted][found] ?? otherwise[wanted];
}

/** The common value if all the values are equal, and otherwise undefined. */
export function common<T>(values: readonly T[]): T | undefined {
  return values.every((value) => value === values[0]) ? values[0] : undefined;
}

export const plansOf = <Plan>(parts: readonly { plan: Plan }[]): Plan[] => parts.map(({ plan }) => plan);

/** Wraps the input's plan in an operator. The result inherits the input's unit, space, matrix and `bounded` flag. */
export function over(input: Checked<'scores'>, build: (input: Scores) => Scores): Checked<'scores'> {
  return { ...input, plan: build(input.plan) };
}

export function requireSameSpace(query: Node, found: string | undefined, wanted: string | undefined): void {
  if (found === undefined || wanted === undefined || found === wanted) return;
  const message = `${show(query)} is in the space of ${found}, not of ${wanted}.`;
  const hint = `Score it with the matrix of its own space. If one model made both, give them the same "space" in the contract.`;
  throw faultAt(query, 'wrong_space', message, hint);
}
