/** One call of `run`, `compile` or `sql`: its programs and options, and the context that they make on a snapshot. */

import { joinedTables } from '../../compiler/catalog/joined-tables.js';
import { assertSharedIds } from '../../compiler/catalog/key-mismatches.js';
import type { RelationOperand } from '../../compiler/catalog/schema.js';
import { Inert } from '../../compiler/catalog/table-info.js';
import { lint } from '../../compiler/check/lints.js';
import { batchLookups } from '../../compiler/exec/batched-reads.js';
import { bindExpr } from '../../compiler/exec/bind.js';
import { chooseBackends } from '../../compiler/exec/choose-backends.js';
import type { Context, Run } from '../../compiler/exec/context.js';
import { badQuery } from '../../compiler/exec/queries.js';
import { Records } from '../../compiler/exec/records.js';
import { confineLookups } from '../../compiler/exec/scope-recheck.js';
import { SharedScans } from '../../compiler/exec/shared-scans.js';
import { TimeSlicer } from '../../compiler/exec/time-slicer.js';
import { Planner } from '../../compiler/index.js';
import { type Expr, type Logical, PLAN, type Scores } from '../../compiler/ir/logical.js';
import type { Backend } from '../../compiler/plan/physical.js';
import { allOf, type BoundExpr } from '../../compiler/source/bound-expr.js';
import type { DataSource } from '../../compiler/source/data-source.js';
import { abortable, ready, remember, type Task, wait } from '../../compiler/source/task.js';
import { toMilliseconds } from '../../compiler/values/time.js';
import type { Warning } from '../../compiler/values/warning.js';
import { copyData } from '../../dsl/builder/copy.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { embedQueries } from '../embed/lsa/queries.js';
import { nextTurn } from '../platform/next-turn.js';
import type { Connection } from './connection.js';
import type { RunOptions } from './options.js';
import { askOnce } from './rerank.js';

type Params = Context['params'];

/** One call of `within`. */
export interface Scope {
  readonly mask: Expr;
  /** True if the statistics of `kw` count only the rows inside. Otherwise they are those of the enclosing corpus. */
  readonly hasOwnStatistics: boolean;
}

/** The part of a context that a run's options decide. */
type Settings = Pick<Context, 'now' | 'params' | 'select' | 'approximate' | 'rerank'>;

/** A program keeps its plan from run to run, so the plan's nodes are listed only once. */
const listedNodes = new WeakMap<Logical, readonly Logical[]>();

function nodesOf(plans: readonly Logical[]): Logical[] {
  const nodes: Logical[] = [];
  for (const plan of plans) {
    if (!listedNodes.has(plan)) listedNodes.set(plan, [...PLAN.descendants(plan)]);
    for (const node of listedNodes.get(plan)!) nodes.push(node);
  }
  return nodes;
}

export function createTimeSlicer(signal: AbortSignal | undefined): TimeSlicer {
  // One turn may end before Node's timers phase. Two always enclose one.
  return new TimeSlicer(signal, () => nextTurn().then(nextTurn));
}

/** A `bad_data` error quotes a row's id and value. In the mask of `within`, that row may be another tenant's. */
function* redactDataErrors<T>(task: Task<T>): Task<T> {
  try {
    return yield* task;
  } catch (error) {
    if (!(error instanceof AlgebraError) || error.code !== 'bad_data') throw error;
    throw new AlgebraError('bad_data', 'The mask of within reads a stored value that is not valid.', {
      hint: 'To find the row, run rows(mask) on the corpus without within.',
    });
  }
}

export class Request {
  readonly signal: AbortSignal | undefined;
  private readonly parse: boolean;
  private readonly backend: Backend | 'auto';
  private readonly programNodes: readonly Logical[];
  /** The nodes of the programs and of the scopes. */
  private readonly nodes: readonly Logical[];
  private readonly settings: Settings;
  /** The masks of `within` are evaluated with these, so that no option of a run can move a tenant's boundary. */
  private readonly scopeSettings: Settings;

  constructor(
    private readonly connection: Connection,
    programs: readonly Scores[],
    private readonly scopes: readonly Scope[],
    options: RunOptions,
  ) {
    this.signal = options.signal;
    connection.closing.signal.throwIfAborted();
    this.signal?.throwIfAborted();
    this.parse = options.parse ?? true;
    this.backend = options.backend ?? 'auto';
    this.programNodes = nodesOf(programs);
    this.nodes = [...this.programNodes, ...nodesOf(scopes.map(({ mask }) => mask))];

    const clock = Date.now();
    const params = copyParams(options.params ?? {}, this.programNodes);
    this.settings = {
      now: options.now === undefined ? clock : toMilliseconds(options.now),
      params,
      select: [...(options.select ?? [])],
      approximate: options.approximate ?? false,
      rerank: this.rerankWith(params),
    };
    this.scopeSettings = { now: clock, params: {}, select: [], approximate: false, rerank: this.rerankWith({}) };
  }

  /** The texts of `similar`, and the parameters that are text. A blank text is an empty query, and is not embedded. */
  textsToEmbed(): Set<string> {
    const { params } = this.settings;
    const texts = new Set<string>();
    for (const node of this.nodes) {
      if (node.kind !== 'similar' && node.kind !== 'param') continue;
      const text = node.kind === 'similar' ? node.text : params[node.name];
      if (typeof text !== 'string') continue;
      if (!this.connection.canEmbed) {
        const hint = 'Pass a vector, or make the corpus with the option embed.';
        throw badQuery(node, 'This parameter is text, and the corpus has no embedder.', hint);
      }
      if (text.trim() === '') continue;
      if (!this.connection.embeddings) this.assertMayUseSharedModel(node);
      texts.add(text);
    }
    return texts;
  }

  /** The `lsa` model is fitted to every row, so it cannot embed a query that is evaluated under `statistics: 'own'`. */
  private assertMayUseSharedModel(query: Logical): void {
    const firstIsolated = this.scopes.findIndex(({ hasOwnStatistics }) => hasOwnStatistics);
    if (firstIsolated < 0) return;
    const innerMasks = this.scopes.slice(firstIsolated + 1).map(({ mask }) => mask);
    if (!this.programNodes.includes(query) && !nodesOf(innerMasks).includes(query)) return;
    throw new Inert(
      'A text query',
      'the lsa model is fitted to rows outside within',
      "Search with kw, or index with another embedder. To let scores depend on other rows, pass { statistics: 'shared' } as the third argument of every within.",
    );
  }

  /** Embeds texts with the database's own `lsa` model. Which words other tenants have is not a tenant's to see. */
  *embedOn(
    source: DataSource,
    texts: ReadonlySet<string>,
  ): Task<{ vectors: Context['embeddings']; warnings: Warning[] }> {
    const { vectors, warnings } = yield* embedQueries(source, texts, this.connection.schema.indexed);
    return { vectors, warnings: this.scopes.length > 0 ? [] : warnings };
  }

  /** Refuses an `embed` that did not make the vectors of the matrix. With several matrices, it may be any one's model. */
  *verifyEmbedder(run: Run): Task<void> {
    const { embeddings, closing } = this.connection;
    if (!embeddings?.embedder.probe?.isNeeded) return;
    const [matrix, ...others] = new Set(this.nodes.flatMap((node) => (node.kind === 'similarity' ? node.matrix : [])));
    if (matrix && others.length === 0)
      yield* embeddings.embedder.probe.verifyInRun(embeddings.embedder, run, matrix, closing.signal);
  }

  /** A new context, and the list that collects its warnings. A run that starts again on newer data gets another. */
  *contextOn(
    source: DataSource,
    embeddings: Context['embeddings'],
    scans = new SharedScans(),
    slicer = createTimeSlicer(undefined),
  ): Task<{ context: Context; warnings: Warning[] }> {
    const { schema, limits } = this.connection;
    const matrices = this.nodes.flatMap((node) => (node.kind === 'similarity' ? node.matrix : []));
    const warnings: Warning[] = [];
    const context: Context = {
      source: batchLookups(source, slicer),
      schema,
      limits,
      embeddings,
      slicer,
      planner: new Planner({
        onKernel: yield* chooseBackends(source, matrices, this.searched, this.backend),
        nestsScans: source.nestsScans,
      }),
      scans,
      records: new Records(source, schema, slicer, this.parse),
      counters: { scans: 0, scored: 0, settled: 0 },
      warn(warning) {
        if (!warnings.some(({ message }) => message === warning.message)) warnings.push({ ...warning });
      },
      // V8 builds an object several times slower when fields follow a spread.
      ...this.settings,
    };
    for (const warning of yield* this.warningsBefore(source)) context.warn(warning);
    return { context, warnings };
  }

  /** The relation whose keyword index the run searches, if it has a `kw`. */
  private get searched(): RelationOperand | undefined {
    return this.nodes.some((node) => node.kind === 'keywords') ? this.connection.schema.indexed : undefined;
  }

  /** The warnings that are known before anything runs. Mismatched keys and an unusable keyword index are refused here. */
  private *warningsBefore(source: DataSource): Task<Warning[]> {
    const { schema } = this.connection;
    const { searched } = this;
    const joined = joinedTables(schema, this.nodes, this.settings.select);
    const key = `key mismatches ${JSON.stringify(joined.map(({ name }) => name))}`;
    yield* remember(source.cache, key, () => {
      assertSharedIds(source, joined);
      return ready(joined);
    });
    if (searched) source.checkKeywordIndex(searched);
    return this.programNodes.flatMap((node) => lint(node, schema) ?? []);
  }

  /**
   * Evaluates the masks of `within`, each among the rows and with the statistics of those before it. Returns a run that
   * is confined to them all.
   */
  *confinedRun<Confined extends Run>(
    context: Context,
    runOn: (context: Context, scope: BoundExpr | undefined) => Confined,
    bindMask: (run: Confined, mask: Expr) => Task<BoundExpr> = bindExpr,
  ): Task<Confined> {
    if (this.scopes.length === 0) return runOn(context, undefined);
    let scope: BoundExpr | undefined;
    let population: BoundExpr | undefined;
    for (const { mask, hasOwnStatistics } of this.scopes) {
      // How the boundary is made is not the tenant's to see, so its warnings and counts are dropped.
      const hidden = { warn: () => undefined, counters: { ...context.counters } };
      const source = confineLookups(context.source, scope);
      const outer = runOn({ ...context, ...this.scopeSettings, ...hidden, source, population }, scope);
      scope = allOf(scope, yield* redactDataErrors(bindMask(outer, mask)));
      if (hasOwnStatistics) population = scope;
    }
    return runOn({ ...context, source: confineLookups(context.source, scope), population }, scope);
  }

  private rerankWith(params: Params): Context['rerank'] {
    const { rerankerFunctions, closing } = this.connection;
    const ask = askOnce(rerankerFunctions, params, this.signal);
    return function* (name, pool) {
      const reply = ask(name, pool);
      return typeof reply === 'function' ? yield* wait(() => abortable(reply(), closing.signal)) : reply;
    };
  }
}

/** Copies the vectors that the programs read. Other values are only for rerankers, which get the app's own objects. */
function copyParams(given: Params, nodes: readonly Logical[]): Params {
  const params = { ...given };
  for (const node of nodes) {
    if (node.kind === 'param' && Object.hasOwn(params, node.name)) params[node.name] = copyData(given[node.name]);
  }
  return params;
}
