/**
 * A database takes quadratic time to plan a condition with many predicates. A long mask is therefore evaluated in
 * several short statements, and replaced by the list of ids that it keeps.
 */

import { isLink, type Table } from '../catalog/schema.js';
import type { OfKind } from '../ir/logical.js';
import { type BoundExpr, someExpr, withIds } from '../source/bound-expr.js';
import { type BoundScan, type Step, varies } from '../source/scan.js';
import { each, type Task } from '../source/task.js';
import { THRESHOLDS } from '../thresholds.js';
import type { Id } from '../values/rows.js';
import type { Snapshot } from './dialect.js';
import { filtered } from './masks.js';
import { fromTable } from './tables.js';

type Junction = OfKind<BoundExpr, 'and' | 'or'>;

function predicatesIn(mask: BoundExpr): number {
  if (mask.kind === 'not') return predicatesIn(mask.input);
  return 'inputs' in mask ? mask.inputs.reduce((count, input) => count + predicatesIn(input), 0) : 1;
}

/** Shortens the masks of one run. Each long mask is evaluated once for each table that it is applied to. */
export class MaskShortener {
  private readonly known = new Map<BoundExpr, Map<Table, BoundExpr>>();

  constructor(private readonly snapshot: Snapshot) {}

  /** Replaces each long mask in the expression with the ids of the rows of `table` that it keeps. */
  *expr(expr: BoundExpr, table: Table): Task<BoundExpr> {
    if (expr.kind === 'not') return { ...expr, input: yield* this.expr(expr.input, table) };
    if (expr.kind === 'call') return { ...expr, args: yield* each(expr.args, (arg) => this.expr(arg, table)) };
    // A link has several rows for an id, so ids cannot stand for the rows that a mask keeps of it.
    if (!('inputs' in expr) || isLink(table) || expr.isLive) return expr;
    const byTable = this.known.get(expr) ?? new Map<Table, BoundExpr>();
    this.known.set(expr, byTable);
    if (!byTable.has(table)) {
      const short = { ...expr, inputs: yield* each(expr.inputs, (input) => this.expr(input, table)) };
      const isShort = predicatesIn(short) <= THRESHOLDS.maskPredicates;
      const keepsForm = isShort || someExpr(short, (part) => 'isLive' in part);
      byTable.set(table, keepsForm ? short : withIds(yield* this.idsKept(short, table)));
    }
    return byTable.get(table)!;
  }

  /** Shortens the mask of each table that a scan reads, and the masks inside its weights. */
  *scan(scan: BoundScan): Task<BoundScan> {
    const { source, filter, steps } = scan;
    if (source.kind === 'joined')
      return { ...scan, source: { ...source, inputs: yield* each(source.inputs, (input) => this.scan(input)) } };
    const table = source.kind === 'similarity' ? source.matrix : source.table;
    const short: Step[] = [];
    for (const step of steps) short.push(varies(step) ? { ...step, by: yield* this.expr(step.by, table) } : step);
    const shortSource =
      source.kind === 'keywords' && source.population
        ? { ...source, population: yield* this.expr(source.population, table) }
        : source;
    return { ...scan, source: shortSource, filter: filter && (yield* this.expr(filter, table)), steps: short };
  }

  private *idsKept({ kind, inputs }: Junction, table: Table): Task<Id[]> {
    const longest = inputs.reduce((most, input) => Math.max(most, predicatesIn(input)), 1);
    const sliceLength = Math.floor(THRESHOLDS.maskPredicates / longest);
    const rows = fromTable(this.snapshot, table);
    let kept: Set<Id> | undefined;
    for (let start = 0; start < inputs.length; start += sliceLength) {
      const slice = filtered(this.snapshot, rows, { kind, inputs: inputs.slice(start, start + sliceLength) });
      const ids = (yield* this.snapshot.all(slice.select(rows.id.as('id')))).map(({ id }) => id);
      kept = new Set(kind === 'or' ? [...(kept ?? []), ...ids] : ids.filter((id) => kept?.has(id) ?? true));
    }
    return [...kept!];
  }
}
