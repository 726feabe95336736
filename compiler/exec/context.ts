/** What the parts of one run share. */

import type { Limits } from '../../dsl/ast/limits.js';
import type { Schema } from '../catalog/schema.js';
import type { Plan } from '../plan/physical.js';
import type { Planner } from '../plan/planner.js';
import type { BoundExpr } from '../source/bound-expr.js';
import type { DataSource } from '../source/data-source.js';
import type { Task } from '../source/task.js';
import type { Id, Row } from '../values/rows.js';
import type { Warning } from '../values/warning.js';
import type { Records } from './records.js';
import type { SharedScans } from './shared-scans.js';
import type { TimeSlicer } from './time-slicer.js';

export interface Counters {
  /** The number of matrix scans. */
  scans: number;
  /** The rows that those scans scored, after masks. The SQL backend counts keys, so it includes NULL vectors. */
  scored: number;
  /** The rows that were scored exactly after the screen. */
  settled: number;
}

/**
 * A row that is passed to a reranker. It has the columns of `select`, and the record's text both as `text` and under
 * the text column's own name.
 */
export type PoolRow = { readonly id: Id; readonly score: number; readonly rank: number } & Readonly<
  Record<string, unknown>
>;

export interface Context {
  readonly source: DataSource;
  readonly schema: Schema;
  readonly planner: Planner;
  readonly limits: Limits;
  /** The rows that the statistics of `kw` count, if not all. Every row in the run's scope is among them. */
  readonly population?: BoundExpr | undefined;
  /** Whether a scan may use an approximate index. */
  readonly approximate: boolean;
  /** The time from which `recent` and `decay` count, in epoch milliseconds. */
  readonly now: number;
  /** All the runs on one snapshot have the same one. */
  readonly slicer: TimeSlicer;
  readonly params: Readonly<Record<string, unknown>>;
  /** The vector of each text in the program and its parameters. */
  readonly embeddings: ReadonlyMap<string, Float32Array>;
  readonly select: readonly string[];
  readonly records: Records;
  /** All the runs on one snapshot have the same one. */
  readonly scans: SharedScans;
  readonly counters: Counters;
  warn(warning: Warning): void;
  rerank(name: string, pool: readonly PoolRow[]): Task<readonly number[]>;
}

/**
 * The interface through which operators call the executor. A run sees only the rows in `scope`, the mask of `within`.
 */
export interface Run {
  readonly context: Context;
  readonly scope: BoundExpr | undefined;
  /** The first `limit` rows of a plan. */
  rows(plan: Plan, limit?: number): Task<Row[]>;
  /** Memoises `task` under `key` for this run. A given key must always be used with the same type `T`. */
  once<T>(key: object, task: () => Task<T>): Task<T>;
}
