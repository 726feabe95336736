/**
 * The physical plan says which operators share one pass over the rows, and on which backend each table is scanned.
 * Queries, masks and weights stay as they are in the logical plan.
 */
import { conjunction, type Expr, isComputed, type ScoresOf } from '../ir/logical.js';
import type { Id } from '../values/rows.js';

/** `kernel` scans a vector index or posting lists in this process. `sql` leaves the scan to the data source. */
export type Backend = 'kernel' | 'sql';

export type Plan = Scan | Combine | Stage;

/** A table that a scan reads. Only a matrix or a keyword search can have the backend `kernel`. */
export type TableSource = ScoresOf<'similarity' | 'keywords' | 'records'> & {
  readonly backend: Backend;
  /** True if a matrix is scanned even though its query is empty. `resolveEmptyTerms` sets it at run time. */
  readonly allowsEmptyQuery?: boolean;
};

/** One pass: drop the rows outside `mask`, apply `steps` to each score in turn, and keep the first `limit`. */
export interface Scan {
  readonly kind: 'scan';
  readonly source: TableSource | Plan;
  readonly mask: Expr | undefined;
  /** An extra filter on ids, which `among` sets at run time to look up the scores of particular rows. */
  readonly ids?: readonly Id[];
  readonly steps: readonly PlanStep[];
  readonly limit: number;
  /** If `limit` is a default pool, the operator that reads the pool. */
  readonly pool: string | undefined;
}

export type PlanStep =
  | { readonly kind: 'scale'; readonly by: number }
  | { readonly kind: 'times' | 'boost' | 'formula'; readonly weight: Expr }
  | { readonly kind: 'threshold'; readonly min: number }
  /** The minimum and maximum are taken over all rows of `of`, even if a mask is later added to this scan. */
  | { readonly kind: 'minmax'; readonly of: Plan };

/** Joins the scores of several inputs by id. */
export interface Combine {
  readonly kind: 'combine';
  readonly op: 'add' | 'sum' | 'max';
  readonly inputs: readonly Plan[];
}

/** Runs the rounds of the open default pools in its input (pools.ts), and keeps the first `limit` rows. */
interface Widen {
  readonly kind: 'widen';
  readonly limit: number;
}

export type StageNode =
  | Widen
  | ScoresOf<
      | 'rrf'
      | 'rerank'
      | 'diverse'
      | 'mmr'
      | 'dedup'
      | 'per'
      | 'order'
      | 'grouped'
      | 'earliest'
      | 'latest'
      | 'expand'
      | 'expandLink'
      | 'window'
    >;

/** An operator on ranked lists. It runs in this process, with the same code for every backend. */
export interface Stage {
  readonly kind: 'stage';
  readonly node: StageNode;
  readonly inputs: readonly Plan[];
  /** This stage in the previous round of its pools. Its rows come first, and keep their scores. */
  readonly previous?: Stage;
}

export function readsTable(source: Scan['source']): source is TableSource {
  return source.kind === 'similarity' || source.kind === 'keywords' || source.kind === 'records';
}

/** True for a step that a database cannot apply, because only this process has its arithmetic. */
export function runsInProcess(step: PlanStep): boolean {
  return step.kind === 'formula' || ('weight' in step && isComputed(step.weight));
}

/** The plans whose rows this one reads. */
export function inputsOf(plan: Plan): readonly Plan[] {
  if (plan.kind !== 'scan') return plan.inputs;
  return readsTable(plan.source) ? [] : [plan.source];
}

export function scanOf(source: Scan['source']): Scan {
  return { kind: 'scan', source, mask: undefined, steps: [], limit: Infinity, pool: undefined };
}

/**
 * Returns a scan to which a mask, a step or a limit can be added. A scan that already has a limit is wrapped in a new
 * scan, because a scan applies its limit last: `m ▷ top(k, S)` must not become `top(k, m ▷ S)`.
 */
export function extensible(plan: Plan): Scan {
  return plan.kind === 'scan' && plan.limit === Infinity ? plan : scanOf(plan);
}

export function withStep(plan: Plan, step: PlanStep): Scan {
  const scan = extensible(plan);
  return { ...scan, steps: [...scan.steps, step] };
}

export function withMask(plan: Plan, mask: Expr): Scan {
  const scan = extensible(plan);
  return { ...scan, mask: scan.mask ? conjunction(scan.mask, mask) : mask };
}

/** Restricts a plan to these ids. The restriction is pushed into the inputs of a `Combine`, but not below a limit. */
export function among(plan: Plan, ids: readonly Id[]): Plan {
  if (plan.kind === 'combine') return { ...plan, inputs: plan.inputs.map((input) => among(input, ids)) };
  const scan = extensible(plan);
  if (scan.ids) return { ...scanOf(scan), ids };
  const { source } = scan;
  const passesDown = source.kind === 'combine' || (source.kind === 'scan' && scan.steps.some(runsInProcess));
  return passesDown ? { ...scan, source: among(source, ids) } : { ...scan, ids };
}
