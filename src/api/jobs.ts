/** Runs checked programs on one snapshot, after embedding their texts. */

import type { Context } from '../../compiler/exec/context.js';
import { SharedScans } from '../../compiler/exec/shared-scans.js';
import type { TimeSlicer } from '../../compiler/exec/time-slicer.js';
import { Executor } from '../../compiler/index.js';
import type { Expr, Scores } from '../../compiler/ir/logical.js';
import type { BoundExpr } from '../../compiler/source/bound-expr.js';
import type { DataSource } from '../../compiler/source/data-source.js';
import type { Task } from '../../compiler/source/task.js';
import type { Warning } from '../../compiler/values/warning.js';
import { PASS_SEARCHES } from '../../compiler/vector/layout.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Connection } from './connection.js';
import type { RunOptions } from './options.js';
import { createTimeSlicer, Request, type Scope } from './request.js';

/** One run. `task` may evaluate any of the `programs`. */
export interface Job<T> {
  readonly programs: readonly Scores[];
  readonly options: RunOptions;
  task(run: Executor, warnings: Warning[]): Task<T>;
  /** Replaces `bindExpr` for the masks of `within`. */
  readonly bindScope?: (run: Executor, mask: Expr) => Task<BoundExpr>;
  /** Replaces an error of this job with one that says which job it was. */
  explain?(error: unknown): unknown;
}

interface Prepared<T> {
  readonly job: Job<T>;
  readonly request: Request;
  readonly texts: ReadonlySet<string>;
}

type Embeddings = Context['embeddings'];

/** The result of each job. If any job fails, or its signal is aborted, so does the whole call. */
export async function executeJobs<T>(
  connection: Connection,
  scopes: readonly Scope[],
  jobs: readonly Job<T>[],
): Promise<T[]> {
  const prepared = jobs.map((job) => prepare(connection, scopes, job));
  const texts = new Set(prepared.flatMap((each) => [...each.texts]));
  const signals = [...new Set(prepared.flatMap(({ request }) => request.signal ?? []))];
  const signal = signals.length > 1 ? AbortSignal.any(signals) : signals[0];
  // Without `connection.embeddings`, the database's own model embeds the texts, on the snapshot.
  const embeddings =
    texts.size > 0 ? await connection.embeddings?.vectorsOf(texts, [signal, connection.closing.signal]) : undefined;
  const slicer = createTimeSlicer(signal);
  try {
    return await connection.engine.transact((source) => runAll(source, prepared, embeddings, slicer), signal);
  } catch (error) {
    // The query vector may be a bad one that the embedder would not give again.
    if (error instanceof AlgebraError && error.code === 'bad_query') connection.embeddings?.forget(texts);
    throw error;
  }
}

function prepare<T>(connection: Connection, scopes: readonly Scope[], job: Job<T>): Prepared<T> {
  try {
    const request = new Request(connection, job.programs, scopes, job.options);
    return { job, request, texts: request.textsToEmbed() };
  } catch (error) {
    throw job.explain?.(error) ?? error;
  }
}

function* runAll<T>(
  source: DataSource,
  all: readonly Prepared<T>[],
  embeddings: Embeddings | undefined,
  slicer: TimeSlicer,
): Task<T[]> {
  slicer.startAttempt();
  const scans = new SharedScans();
  const results: T[] = [];
  // A paused job holds on to its masks and weights, so no more are started than can share a pass.
  for (let first = 0; first < all.length; first += PASS_SEARCHES) {
    const some = all.slice(first, first + PASS_SEARCHES);
    results.push(...(yield* scans.together(some, (each) => runOne(source, each, embeddings, scans, slicer))));
  }
  // A timeout may have expired during the last read.
  yield* slicer.checkpoint();
  return results;
}

function* runOne<T>(
  source: DataSource,
  { job, request, texts }: Prepared<T>,
  embeddings: Embeddings | undefined,
  scans: SharedScans,
  slicer: TimeSlicer,
): Task<T> {
  try {
    const fitted = texts.size > 0 && !embeddings ? yield* request.embedOn(source, texts) : undefined;
    const vectors = fitted?.vectors ?? new Map(Array.from(texts, (text) => [text, embeddings!.get(text)!]));
    const { context, warnings } = yield* request.contextOn(source, vectors, scans, slicer);
    for (const warning of fitted?.warnings ?? []) context.warn(warning);
    const run = yield* request.confinedRun(context, (each, scope) => new Executor(each, scope), job.bindScope);
    if (texts.size > 0) yield* request.verifyEmbedder(run);
    return yield* job.task(run, warnings);
  } catch (error) {
    throw job.explain?.(error) ?? error;
  }
}
