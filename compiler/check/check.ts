/**
 * The type checker. It turns a syntax tree into a logical plan, or throws an error that says how to fix the program.
 */

import { listing, make, scale } from '../../dsl/ast/constructors.js';
import type { Node, NodeOf, SortKey as WrittenKey } from '../../dsl/ast/node.js';
import { isFromCode } from '../../dsl/builder/subquery.js';
import type { Kind } from '../../dsl/builder/type-errors.js';
import { faultAt, locate, spanOf, suggest } from '../../dsl/errors/errors.js';
import type { MatrixOperand, Schema } from '../catalog/schema.js';
import type { Expr, Query, Scores, SortKey } from '../ir/logical.js';
import { checkProduct, checkQuotient, checkScaled, checkSum } from './arithmetic.js';
import { assertUnambiguousScale, assertUnscaledMinmax, assertUnscaledSides } from './coefficients.js';
import { misplaced, unquotedId } from './diagnostics.js';
import { checkSingleField } from './fields.js';
import {
  asComparison,
  checkAge,
  checkCall,
  checkComparison,
  checkValueOf,
  checkVariadic,
  fieldIn,
  number,
  numericField,
  orZero,
} from './formulas.js';
import {
  checkAggregate,
  checkCount,
  checkExists,
  checkFollow,
  findLink,
  requireOnLinkedRow,
  requireTarget,
} from './links.js';
import { checkNamed, checkOperand, requireRole, storedWeight } from './names.js';
import { lacksCutoff, POOLS, type Pooled } from './pools.js';
import { checkPredicate, checkRange, checkTextTest } from './predicates.js';
import { checkLiterals, WITHOUT_LITERALS } from './ranges.js';
import {
  ARTICLES,
  type Checked,
  common,
  conversion,
  type Inference,
  type NameScope,
  over,
  plansOf,
  requireSameSpace,
  show,
} from './types.js';

/** What the checker knows about the corpus: its schema, whether it has an embedder, and the names of its rerankers. */
export interface Environment {
  readonly schema: Schema;
  readonly canEmbed: boolean;
  readonly rerankers: readonly string[];
}

/**
 * Type-checks a program and returns its logical plan, in which shorthands are expanded: a bare query `q` becomes
 * `E @ q`, `rescore(A, S)` becomes `support(S) ▷ A`, and every default pool becomes an explicit `top`.
 */
export function check(program: Node, environment: Environment): Scores {
  return new Checker(environment).expect(program, 'scores', 'A program').plan;
}

/** Type-checks the mask that is passed to `within`. */
export function checkMask(mask: Node, environment: Environment): Expr {
  return new Checker(environment).expect(mask, 'mask', 'within').plan;
}

/** The same for the argument of `count` or `facets`, which is either scores or a mask. */
export function checkRows(rows: Node, environment: Environment, user: string): Scores {
  return new Checker(environment).scoresOrMask(rows, user).plan;
}

class Checker implements Inference {
  readonly schema: Schema;
  /** Memoises the result for each node, so that a node used in several places gets a single plan. */
  private readonly seen = new Map<Node, Checked>();

  /** @param root The checker of the whole program, if this one is for a part that has a scope of its own. */
  constructor(
    private readonly environment: Environment,
    readonly scope: NameScope = {},
    private readonly root?: Checker,
  ) {
    this.schema = environment.schema;
  }

  inScope(scope: NameScope): Checker {
    const root = this.root ?? this;
    return scope.hasScore || scope.link ? new Checker(this.environment, scope, root) : root;
  }

  expect<K extends Kind>(node: Node, wanted: K, user: string): Checked<K> {
    const found = this.infer(node);
    if (found.kind === wanted) return found as Checked<K>;
    if (found.kind === 'query' && wanted === 'scores') return this.scoreBareQuery(node, found) as Checked<K>;
    const message = `${user} needs ${ARTICLES[wanted]}, but ${show(node)} is ${ARTICLES[found.kind]}.`;
    const hint =
      wanted === 'mask' && fieldIn(this, node)
        ? `It is a column, so compare it, as in ${show(node)} == true or ${show(node)} > 0.`
        : conversion(found.kind, wanted, show(node), this.schema.matrices[0]?.name ?? 'E');
    throw faultAt(node, 'wrong_kind', message, hint);
  }

  /** Checks scores, or a mask `m`, which stands for `rows(m)`. */
  scoresOrMask(node: Node, user: string): Checked<'scores'> {
    const isMask = this.infer(node).kind === 'mask';
    return this.expect(isMask ? locate(listing(node), spanOf(node)) : node, 'scores', user);
  }

  infer(node: Node): Checked {
    if (this.scope.link) requireOnLinkedRow(node, this.scope.link);
    let result = this.seen.get(node);
    if (!result) {
      const mistake = misplaced(node, (child) => this.infer(child).kind, this.schema);
      if (mistake) throw mistake;
      result = this.visit(node);
      if (!WITHOUT_LITERALS.has(node.kind)) checkLiterals(node);
      this.seen.set(node, result);
    }
    return result;
  }

  private visit(node: Node): Checked {
    const { schema } = this;
    switch (node.kind) {
      case 'operand':
      case 'field': {
        if (node.kind === 'operand' && node.name === 'score' && this.scope.hasScore)
          return { kind: 'weight', plan: { kind: 'score' }, mayBeNull: true };
        const field = fieldIn(this, node);
        return field ? numericField(node, field) : checkOperand(node as NodeOf<'operand'>, schema);
      }
      case 'number':
        return number(node.value);
      case 'scale':
        return checkScaled(this, node);
      case 'add':
        return checkSum(this, node);
      case 'times':
        return checkProduct(this, node);
      case 'divide':
        return checkQuotient(this, node);

      case 'param':
      case 'vector':
        return { kind: 'query', plan: { ...node, span: spanOf(node) } };
      case 'similar':
        return this.embedded(node);
      case 'unit': {
        const query = this.expect(node.input, 'query', 'unit');
        return { ...query, plan: { kind: 'unit', input: query.plan, span: spanOf(node) } };
      }
      case 'centroid':
        return this.centroid(node);

      case 'mm':
        return this.similarity(node);
      case 'kw':
        return this.keywords(node);
      case 'rows':
        return this.records(node);
      case 'restrict': {
        const mask = this.expect(node.mask, 'mask', node.input.kind === 'rows' ? 'rows' : 'The left of ▷').plan;
        return over(this.expect(node.input, 'scores', 'The right of ▷'), (input) => ({
          kind: 'restrict',
          mask,
          input,
        }));
      }
      case 'boost': {
        const weight = orZero(this.expect(node.weight, 'weight', 'boost'));
        return over(this.input(node), (input) => ({ kind: 'boost', weight, input }));
      }
      case 'formula': {
        const weight = orZero(this.inScope({ hasScore: true }).expect(node.weight, 'weight', 'formula'));
        const rows = this.scoresOrMask(node.input, 'formula');
        return { ...over(rows, (input) => ({ kind: 'formula', weight, input })), unit: 'mixed' };
      }
      case 'threshold':
        return over(this.input(node), (input) => ({ ...node, input }));
      case 'top':
        return { ...over(this.input(node), (input) => ({ ...node, input })), bounded: true };
      case 'minmax':
        return { ...over(this.input(node), (input) => ({ kind: 'minmax', input })), unit: 'minmax' };
      case 'rrf':
      case 'sum':
        return this.union(node);
      case 'max':
        return node.inputs.some((input) => this.infer(input).kind === 'weight')
          ? checkVariadic(this, node)
          : this.union(node);
      case 'rescore': {
        const [scorer, rows] = [this.expect(node.query, 'scores', 'rescore'), this.input(node)];
        const mask: Expr = { kind: 'support', input: rows.plan };
        return { ...over(scorer, (input) => ({ kind: 'restrict', mask, input })), bounded: rows.bounded };
      }
      case 'rerank':
        return this.reranked(node);
      case 'diverse':
      case 'mmr':
      case 'dedup':
        return this.comparingVectors(node);
      case 'per': {
        const column = checkSingleField(node, node.column, schema);
        return over(this.input(node), (input) => ({ ...node, column, input }));
      }
      case 'order': {
        const keys = node.keys.map((key) => this.sortKey(node, key));
        return over(this.scoresOrMask(node.input, 'order'), (input) => ({ kind: 'order', keys, input }));
      }
      case 'grouped': {
        const column = checkSingleField(node, node.column, schema);
        const rows = over(this.input(node), (input) => ({ ...node, column, input }));
        return node.aggregate === 'count' ? { ...rows, unit: 'mixed' } : rows;
      }
      case 'earliest':
      case 'latest': {
        const time = requireRole(node, schema, 'time');
        const all = this.scoresOrMask(node.input, node.kind);
        const rows = lacksCutoff(all.plan) ? this.pool(node.input, node.kind) : all;
        return { ...over(rows, (input) => ({ ...node, time, input })), bounded: true };
      }
      case 'expand': {
        const label = node.column;
        const link = label === null ? undefined : findLink(label, schema);
        if (link) {
          requireTarget(node, link);
          return over(this.pool(node.input, 'expand'), (input) => ({ kind: 'expandLink', link, input }));
        }
        const column = label === null ? requireRole(node, schema, 'group') : checkSingleField(node, label, schema);
        return over(this.pool(node.input, 'expand'), (input) => ({ kind: 'expand', column, label, input }));
      }
      case 'window': {
        const [group, position] = [requireRole(node, schema, 'group'), requireRole(node, schema, 'position')];
        return over(this.pool(node.input, 'window'), (input) => ({ ...node, group, position, input }));
      }

      case 'mask':
      case 'weight':
        return checkNamed(node, schema);
      case 'compare':
      case 'in': {
        const comparison = asComparison(this, node);
        return comparison ? this.infer(comparison) : checkPredicate(this, node);
      }
      case 'match':
        return checkTextTest(this, node);
      case 'comparison':
        return checkComparison(this, node);
      case 'exists':
        return checkExists(this, node);
      case 'follow':
        return checkFollow(this, node);
      case 'count':
        return checkCount(this, node);
      case 'aggregate':
        return checkAggregate(this, node);
      case 'of':
        return checkValueOf(this, node);
      case 'age':
        return checkAge(this, node);
      case 'min':
      case 'coalesce':
        return checkVariadic(this, node);
      case 'ids':
        return { kind: 'mask', plan: node };
      case 'support':
        return { kind: 'mask', plan: { kind: 'support', input: this.inScope({}).input(node).plan } };
      case 'range':
        return checkRange(this, node);
      case 'and':
      case 'or': {
        const sides = node.inputs.map((side) => this.expect(side, 'mask', node.kind === 'and' ? '&' : '|'));
        return { kind: 'mask', plan: { kind: node.kind, inputs: plansOf(sides) } };
      }
      case 'not':
        return { kind: 'mask', plan: { kind: 'not', input: this.expect(node.input, 'mask', '!').plan } };
      case 'subquery':
        return this.subquery(node);
      default:
        return checkCall(this, node);
    }
  }

  private input(node: Node & { input: Node }): Checked<'scores'> {
    return this.expect(node.input, 'scores', node.kind);
  }

  /**
   * Checks the input of an operator that reads a pool. An unbounded input is wrapped in a `top` of the default size.
   */
  private pool(input: Node, user: Pooled): Checked<'scores'> {
    const rows = this.expect(input, 'scores', user === 'rrf' ? '⊕' : user);
    return rows.bounded ? rows : over(rows, (all) => ({ kind: 'top', k: POOLS[user], input: all, pool: user }));
  }

  /** A key is a field, unless it is a formula or names a declared weight or the score. */
  private sortKey(node: NodeOf<'order'>, key: WrittenKey): SortKey {
    const { schema } = this;
    const { descending } = key;
    const written = 'formula' in key ? key.formula : locate(make({ kind: 'operand', name: key.column }), spanOf(node));
    const name = written.kind === 'field' ? written.column : 'column' in key ? key.column : undefined;
    const isNumber = name === 'score' || schema.operands.get(name ?? '')?.kind === 'weight';
    const isQuery = schema.operands.get(name ?? '')?.kind === 'query';
    if (name !== undefined && (schema.field(name) || !(isNumber || isQuery)))
      return { column: checkSingleField(node, name, schema), descending };
    const inner = this.inScope({ hasScore: true });
    if (['scores', 'query'].includes(inner.infer(written).kind)) {
      const hint = 'Write order(column desc, S). To sort by the score, write order(column, score desc, S).';
      throw faultAt(node, 'wrong_kind', 'order takes its columns first, and then the rows to sort.', hint);
    }
    return { formula: inner.expect(written, 'weight', 'A key of order').plan, descending };
  }

  private subquery(node: NodeOf<'subquery'>): Checked {
    if (isFromCode(node.select)) return node.as === 'mask' ? { kind: 'mask', plan: node } : storedWeight(node);
    const hint = 'Declare the table as a mask or a weight in the contract.';
    throw faultAt(node, 'bad_argument', 'A subquery can come only from the builder, never from JSON.', hint);
  }

  private embedded(node: NodeOf<'similar'>): Checked {
    if (this.environment.canEmbed) return { kind: 'query', plan: { ...node, span: spanOf(node) } };
    // Without an embedder, `similar(q1)` means the declared query q1. The paper's runtime spells it that way.
    if (this.schema.operands.get(node.text)?.kind === 'query') {
      return this.infer(locate(make({ kind: 'operand', name: node.text }), spanOf(node)));
    }
    const hint =
      this.schema.embedder?.kind === 'none'
        ? 'Its embedder is none, so it has no vectors. Search with kw, or index the records again with another embedder.'
        : 'Make the corpus with the option embed, name an embedder, or pass a vector as $q.';
    throw faultAt(node, 'inert', 'similar needs an embedder, and this corpus has none.', hint);
  }

  private centroid(node: NodeOf<'centroid'>): Checked<'query'> {
    const mistake = unquotedId(node, this.schema);
    if (mistake) throw mistake;
    const [rows, span] = [this.infer(node.input), spanOf(node)];
    if (rows.kind === 'mask')
      return { kind: 'query', plan: { kind: 'centroid', mask: rows.plan, ofScores: false, span } };
    const { plan: input, space } = this.pool(node.input, 'centroid');
    return { kind: 'query', plan: { kind: 'centroid', mask: { kind: 'support', input }, ofScores: true, span }, space };
  }

  private keywords(node: NodeOf<'kw'>): Checked<'scores'> {
    const table = this.schema.indexed;
    if (table) return { kind: 'scores', unit: 'bm25', plan: { ...node, kind: 'keywords', table, span: spanOf(node) } };
    const hint = 'Add "fts": "<FTS5 table>" to the relation in the contract, or search with similar(…).';
    throw faultAt(node, 'inert', 'kw needs a keyword index, and the contract names none.', hint);
  }

  private records(node: NodeOf<'rows'>): Checked<'scores'> {
    const table = this.schema.records;
    if (table) return { kind: 'scores', unit: 'mixed', plan: { kind: 'records', table } };
    throw faultAt(node, 'inert', 'rows lists the records, and the contract declares no relation.', 'Declare one.');
  }

  private reranked(node: NodeOf<'rerank'>): Checked<'scores'> {
    const { rerankers } = this.environment;
    if (rerankers.includes(node.name))
      return { ...over(this.pool(node.input, 'rerank'), (input) => ({ ...node, input })), unit: 'reranked' };
    const hint = `${suggest(String(node.name), rerankers, 'rerankers')} The app gives them in the option rerankers.`;
    throw faultAt(node, 'unknown_name', `There is no reranker ${node.name}.`, hint);
  }

  private comparingVectors(node: NodeOf<'diverse' | 'mmr' | 'dedup'>): Checked<'scores'> {
    const [first] = this.schema.matrices;
    if (!first)
      throw faultAt(
        node,
        'inert',
        `${node.kind} compares vectors, and the contract declares no matrix.`,
        'Declare one.',
      );
    const rows = this.pool(node.input, node.kind);
    return over(rows, (input) => ({ ...node, matrix: rows.matrix ?? first, input }));
  }

  /**
   * Expands a query that is used as scores: `top(5, q)` means `top(5, E @ q)`. Exactly one matrix must fit the query's
   * embedding space.
   */
  private scoreBareQuery(written: Node, query: Checked<'query'>): Checked<'scores'> {
    const matrices = this.schema.matrices.filter(({ space }) => (query.space ?? space) === space);
    const [matrix] = matrices;
    if (matrix && matrices.length === 1) {
      assertUnambiguousScale(written, query.plan, matrix);
      return scoredBy(matrix, query.plan);
    }
    const choices = matrices.map(({ name }) => `${name} @ ${show(written)}`).join(' or ');
    const message = `${show(written)} is a query, and the contract has ${matrices.length} matrices that could score it.`;
    throw faultAt(written, 'wrong_kind', message, matrix ? `Write ${choices}.` : 'Declare a matrix in the contract.');
  }

  private similarity(node: NodeOf<'mm'>): Checked {
    // `-E @ q` parses as `(-E) @ q`, and is checked as `-(E @ q)`.
    if (node.matrix.kind === 'scale')
      return this.infer(scale(node.matrix.by, make({ ...node, matrix: node.matrix.input })));
    const matrix = this.expect(node.matrix, 'matrix', 'The left of @').plan;
    const query = this.expect(node.query, 'query', 'The right of @');
    requireSameSpace(node.query, query.space, matrix.space);
    return scoredBy(matrix, query.plan);
  }

  private union(node: NodeOf<'rrf' | 'sum' | 'max'>): Checked<'scores'> {
    if (node.inputs.length === 0)
      throw faultAt(node, 'bad_argument', `${node.kind} has no sides.`, `Write ${node.kind}(A, B).`);
    const sides = node.inputs.map((side) =>
      node.kind === 'rrf' ? this.pool(side, 'rrf') : this.expect(side, 'scores', node.kind),
    );
    if (node.kind === 'rrf') assertUnscaledSides(node, plansOf(sides));
    else for (const [i, side] of node.inputs.entries()) assertUnscaledMinmax(side, sides[i]!.plan);
    return {
      kind: 'scores',
      plan: { ...node, inputs: plansOf(sides) },
      unit: node.kind === 'rrf' ? 'fused' : (common(sides.map((side) => side.unit)) ?? 'mixed'),
      matrix: sides.find((side) => side.matrix)?.matrix,
      bounded: sides.every((side) => side.bounded),
    };
  }
}

function scoredBy(matrix: MatrixOperand, query: Query): Checked<'scores'> {
  return {
    kind: 'scores',
    plan: { kind: 'similarity', matrix, query },
    unit: 'similarity',
    space: matrix.space,
    matrix,
  };
}
