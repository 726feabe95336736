/** Runs programs on the judged queries, and collects what goes wrong on the way. */
import { setImmediate } from 'node:timers/promises';
import type { Scores } from '../../compiler/ir/logical.js';
import { type Id, idsOf } from '../../compiler/values/rows.js';
import type { Warning } from '../../compiler/values/warning.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { checkSelect, type RunOptions } from '../api/options.js';
import { Request } from '../api/request.js';
import { page, paged, pageSize, resized } from '../api/run.js';
import type { Session } from '../api/session.js';
import type { JudgedQueries, RankedDocument } from './options.js';
import { SharingExecutor } from './sharing-executor.js';
import { examples, type JudgedQuery } from './test-set.js';

export const DEFAULT_DEPTH = 1000;

/** This many queries are embedded in one call. Their vectors must all fit in the corpus's cache of embeddings. */
const EMBEDDING_BATCH = 64;

export class Ranker {
  readonly depth: number;
  /** Every query gets the same moment, so that `decay` does not drift during a long evaluation. */
  private readonly now: RunOptions['now'];
  private readonly select: readonly string[];

  constructor(
    private readonly session: Session,
    private readonly options: JudgedQueries,
  ) {
    this.depth = options.depth ?? DEFAULT_DEPTH;
    this.now = options.now ?? new Date();
    this.select = options.by === undefined ? [] : [options.by];
    checkSelect(this.select, session.schema);
    if (options.params && Object.hasOwn(options.params, 'q')) {
      const hint = 'Give the other parameter another name.';
      throw new AlgebraError('bad_option', 'The parameter $q is the text of each query, and cannot be set.', { hint });
    }
  }

  /** The checked program for one query, cut to the depth. `values` are those of the parameters that are tuned. */
  plan(program: unknown, query: JudgedQuery, values: object = {}): Scores {
    const checked = this.session.check(program, { ...this.options.params, ...values, q: query.text });
    const size = pageSize(checked);
    if (size === undefined) return { kind: 'top', k: this.depth, input: checked };
    return resized(checked, Math.min(size, this.depth));
  }

  private runOptions({ text }: JudgedQuery): RunOptions {
    const { backend, signal, approximate, params } = this.options;
    return { backend, signal, approximate, now: this.now, select: this.select, params: { ...params, q: text } };
  }

  /**
   * Yields each query with its plans, and reports progress. The texts that the plans need are embedded beforehand, in
   * batches, so each is embedded once and no program's time includes the embedder's.
   */
  async *each(
    queries: readonly JudgedQuery[],
    plansFor: (query: JudgedQuery) => Scores[],
  ): AsyncGenerator<[JudgedQuery, Scores[]]> {
    const { connection, scopes } = this.session;
    for (let start = 0; start < queries.length; start += EMBEDDING_BATCH) {
      const batch = queries.slice(start, start + EMBEDDING_BATCH).map((query) => [query, plansFor(query)] as const);
      const requests = batch.map(([query, plans]) => new Request(connection, plans, scopes, this.runOptions(query)));
      const texts = new Set(requests.flatMap((request) => [...request.textsToEmbed()]));
      if (texts.size > 0)
        await connection.embeddings?.vectorsOf(texts, [requests[0]!.signal, connection.closing.signal]);
      for (const [i, [query, plans]] of batch.entries()) {
        yield [query, plans];
        this.options.onProgress?.({ done: start + i + 1, total: queries.length });
        // A run on SQLite never waits, so without this a long evaluation would keep timers and signals from firing.
        await setImmediate();
      }
    }
  }

  /** The ranking of each plan, from one snapshot. A subexpression that several plans have is evaluated once. */
  rank(plans: readonly Scores[], query: JudgedQuery): Promise<{ rankings: RankedDocument[][]; warnings: Warning[] }> {
    const { by } = this.options;
    const { ownRowCount = 0 } = query;
    return this.session.execute(plans, this.runOptions(query), function* (ordinary, warnings) {
      const run = plans.length > 1 ? new SharingExecutor(ordinary.context, ordinary.scope) : ordinary;
      const rankings: RankedDocument[][] = [];
      for (const plan of plans) {
        const rows = yield* page(run, paged(plan, ownRowCount), 0);
        const records = by === undefined ? undefined : yield* run.context.records.read([by], idsOf(rows), run.scope);
        const ranking = rows
          .map(({ id, score }, i) => ({ document: getDocumentName(id, records ? records[i]![by!] : id), id, score }))
          .filter(({ document }) => ownRowCount === 0 || document !== query.id);
        rankings.push(keepFirstRows(ranking.slice(0, pageSize(plan))));
      }
      return { rankings, warnings };
    });
  }
}

/** A row whose column is NULL still takes up a rank, under its own id. */
const getDocumentName = (id: Id, value: unknown): string => (value == null ? `row:${id}` : String(value));

/** The first row of each document. */
function keepFirstRows(rows: readonly RankedDocument[]): RankedDocument[] {
  const documents = new Map<string, RankedDocument>();
  for (const row of rows) if (!documents.has(row.document)) documents.set(row.document, row);
  return [...documents.values()];
}

/** The warnings and failures of one program over all the queries. */
export class Incidents {
  private readonly warned = new Map<string, { first: Warning; queries: Set<string> }>();
  private readonly failed = new Map<string, AlgebraError>();

  warn(query: JudgedQuery, warnings: readonly Warning[]): void {
    for (const warning of warnings) {
      // Warnings that differ only in the text that they quote are counted together.
      const kind = `${warning.code} ${warning.hint.replace(/".*"/s, '')}`;
      const entry = this.warned.get(kind) ?? { first: warning, queries: new Set<string>() };
      this.warned.set(kind, entry);
      entry.queries.add(query.id);
    }
  }

  /** A query that cannot be searched for, such as one with no words, finds nothing. Any other error is thrown again. */
  fail(query: JudgedQuery, error: unknown): void {
    if (!(error instanceof AlgebraError && error.code === 'bad_query')) throw error;
    this.failed.set(query.id, error);
  }

  /** One warning of each kind. If every query failed, the program is at fault, and the first error is thrown. */
  summary(subject: string, total: number): Warning[] {
    const [error] = this.failed.values();
    if (error && this.failed.size === total) throw error;
    const on = (ids: readonly string[]): string =>
      ids.length === total ? 'every query' : `${ids.length} of ${total} queries (${examples(ids)})`;
    const warnings = Array.from(this.warned.values(), ({ first, queries }) => ({
      ...first,
      message: `${subject}, on ${on([...queries])}: ${first.message}`,
    }));
    if (!error) return warnings;
    const message = `${subject} failed, and scores 0, on ${on([...this.failed.keys()])}: ${error.message}`;
    return [{ code: 'doubtful', message, hint: error.hint ?? 'Correct those queries.' }, ...warnings];
  }
}
