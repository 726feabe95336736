/** From a program and its options to a run on one snapshot. */

import type { Schema } from '../../compiler/catalog/schema.js';
import { assertMaskFilters } from '../../compiler/check/constant-masks.js';
import { withCorrection, withTextHint } from '../../compiler/check/correct.js';
import { namesNestedField } from '../../compiler/check/predicates.js';
import { DryRun } from '../../compiler/exec/dry-run.js';
import { check, checkMask, checkRows, rewrite } from '../../compiler/index.js';
import type { Scores } from '../../compiler/ir/logical.js';
import type { Task } from '../../compiler/source/task.js';
import { enforceLimits } from '../../dsl/ast/limits.js';
import type { Node } from '../../dsl/ast/node.js';
import { bindParameters, type Params, parametersIn } from '../../dsl/ast/parameters.js';
import { validate } from '../../dsl/ast/validate.js';
import { Expression } from '../../dsl/builder/expressions.js';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { type ParseOptions, parseUnbound, parseWithSummary } from '../../dsl/text/parse.js';
import type { Summary } from '../../dsl/text/summary.js';
import type { Connection } from './connection.js';
import { executeJobs, type Job } from './jobs.js';
import { checkOptions, type RunOptions, WITHIN_OPTIONS, type WithinOptions } from './options.js';
import { parameterKinds, paramsOf, unfitParameter, withQueries } from './parameters.js';
import { Request, type Scope } from './request.js';

const keyOfText = (text: string, params: Params): string => JSON.stringify([text, parameterKinds(params)]);

export class Session {
  /** @param scopes The masks of `within`, outermost first. Each is evaluated among the rows of those before it. */
  constructor(
    private readonly opened: Connection,
    readonly scopes: readonly Scope[] = [],
  ) {}

  get connection(): Connection {
    return this.opened.current?.() ?? this.opened;
  }

  get schema(): Schema {
    return this.connection.schema;
  }

  /** The tree of a program given as text, from the builder, or as JSON. Its parameters are not yet bound. */
  private read(program: unknown, params: Params): Node {
    const { limits, checked } = this.connection;
    if (typeof program === 'string') return this.parse(program, params);
    if (!(program instanceof Expression)) return validate(program, limits);
    if (!checked.has(program.ast)) enforceLimits(program.ast, limits);
    return program.ast;
  }

  private parse(text: string, params: Params): Node {
    const { parsed } = this.connection;
    const key = keyOfText(text, params);
    const known = parsed.get(key);
    if (known) return known;
    const tree = parseUnbound(text, this.parseOptions(params));
    parsed.set(key, tree);
    return tree;
  }

  /** The `count(…)` or `facets(…)` on a text's last line. The tree of any other text is kept for the run that follows. */
  summaryIn(text: string, params: Params = {}): Summary | undefined {
    if (!/\b(?:count|facets)\s*\(/.test(text)) return undefined;
    const { tree, summary } = parseWithSummary(text, this.parseOptions(params));
    if (!summary) this.connection.parsed.set(keyOfText(text, params), tree);
    return summary;
  }

  /** Binds the parameters, and checks the tree that results. A failure may be due to a parameter that has no value. */
  private checkBound<Plan>(tree: Node, params: Params, checker: (bound: Node) => Plan): Plan {
    const bound = bindParameters(tree, params);
    try {
      return checker(bound);
    } catch (error) {
      if (!(error instanceof AlgebraError)) throw error;
      throw (
        (error.code === 'wrong_kind' && unfitParameter(bound, params, checker)) || withCorrection(error, bound, checker)
      );
    }
  }

  check(program: unknown, given?: unknown): Scores {
    try {
      return this.checkProgram(program, paramsOf(given));
    } catch (error) {
      const isInText = error instanceof AlgebraError && typeof program === 'string';
      throw isInText ? withTextHint(error, program, this.schema) : error;
    }
  }

  private checkProgram(program: unknown, params: Params): Scores {
    const { connection } = this;
    const checker = (node: Node): Scores => check(node, connection);
    let tree: Node;
    try {
      tree = this.read(program, params);
    } catch (error) {
      throw error instanceof AlgebraError ? withCorrection(error, undefined, checker) : error;
    }
    const known = connection.checked.get(tree);
    // A plan is kept only if it does not depend on the parameters, as when they are all vectors.
    if (known && (Object.keys(params).length === 0 || bindParameters(tree, params) === tree)) return known;
    return this.checkBound(tree, params, (bound) => {
      const plan = checker(bound);
      const isImmutable = typeof program === 'string' || program instanceof Expression;
      if (isImmutable && bound === tree) connection.checked.set(tree, plan);
      return plan;
    });
  }

  /** Checks the argument of `count` or `facets`, which may be a mask. */
  checkRows(rows: unknown, user: string, given?: unknown): Scores {
    const params = paramsOf(given);
    return this.checkBound(this.read(rows, params), params, (bound) => checkRows(bound, this.connection, user));
  }

  parseOptions(params: Params = {}): ParseOptions {
    const { schema } = this;
    const { columns, operands } = schema;
    const isNestedField = (name: string): boolean => namesNestedField(name, schema);
    return { limits: this.connection.limits, columns: columns.keys(), operands, params, isNestedField };
  }

  /** The parameters are bound here and now, so that no run can move the boundary. */
  within(mask: unknown, given?: unknown, options: WithinOptions = {}): Session {
    checkOptions(options, WITHIN_OPTIONS);
    if (given !== undefined && paramsOf(given) !== given) {
      const hint = "Write within('team == $t', { t }). For two masks, write within(a.and(b)) or within(a).within(b).";
      throw new AlgebraError('bad_argument', 'The second argument of within() must be an object of parameters.', {
        hint,
      });
    }
    const params = paramsOf(given);
    const tree = this.read(mask, params);
    const unused = Object.keys(params).find((name) => !parametersIn(tree).includes(name));
    if (unused !== undefined) {
      const hint =
        unused === 'statistics'
          ? "Options are the third argument, as in within(mask, {}, { statistics: 'shared' })."
          : `Use it, as in within('team == $${excerpt(unused)}', …), without quotes around it.`;
      throw new AlgebraError('bad_argument', `The mask of within has no parameter $${excerpt(unused)}.`, { hint });
    }
    const scope = this.checkBound(tree, params, (bound) => checkMask(withQueries(bound, params), this.connection));
    assertMaskFilters(
      scope,
      this.schema.records,
      'within would expose every row',
      'To search every row, use the corpus without within.',
    );
    const hasOwnStatistics = options.statistics !== 'shared';
    return new Session(this.opened, [...this.scopes, { mask: rewrite(scope), hasOwnStatistics }]);
  }

  /** Runs `task` on one snapshot, after embedding every text that the checked `programs` and the scopes hold. */
  async execute<T>(programs: readonly Scores[], options: RunOptions, task: Job<T>['task']): Promise<T> {
    return (await this.executeAll([{ programs, options, task }]))[0]!;
  }

  executeAll<T>(jobs: readonly Job<T>[]): Promise<T[]> {
    return executeJobs(this.connection, this.scopes, jobs);
  }

  /** Runs `task` on one snapshot with an evaluator that scores nothing, and so calls no embedder and no reranker. */
  async rehearse<T>(program: Scores, options: RunOptions, task: (run: DryRun) => Task<T>): Promise<T> {
    const request = new Request(this.connection, [program], this.scopes, options);
    return this.connection.engine.transact(function* (source) {
      const { context } = yield* request.contextOn(source, new Map());
      return yield* task(yield* request.confinedRun(context, (each, scope) => new DryRun(each, scope)));
    });
  }
}
