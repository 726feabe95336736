/** Runs a keyword search on the kernel backend: scores held posting lists, and applies the mask and the steps here. */

import type { Matches } from '../bm25/scorer.js';
import type { TableSource } from '../plan/physical.js';
import type { BoundScan } from '../source/scan.js';
import type { Task } from '../source/task.js';
import { type Bitmap, has } from '../values/bitmap.js';
import { compareRows, type Id, type Row } from '../values/rows.js';
import { applyStep, type RowStep } from '../values/steps.js';
import { TopK } from '../vector/top-k.js';
import type { Run } from './context.js';
import { HeldKeywords } from './held-keywords.js';
import { scanInSource } from './source-scan.js';

/**
 * Leaves the search to the data source if its result cannot be reproduced here.
 *
 * @param planned The scan's source in the plan. All the scans of one source, such as those that `minmax` and `sum` add,
 * share one scoring of its matches.
 */
export function* scanPostings(run: Run, planned: TableSource, scan: BoundScan): Task<Row[]> {
  return (yield* scanHeld(run, planned, scan)) ?? (yield* scanInSource(run.context, scan));
}

function* scanHeld(run: Run, planned: TableSource, scan: BoundScan): Task<Row[] | undefined> {
  const { source } = run.context;
  const search = scan.source;
  const reader = search.kind === 'keywords' && source.keywordReader?.(search.table);
  if (!reader) throw new Error('Internal error: this scan has no posting lists.');
  const held = yield* HeldKeywords.of(source, search.table);
  const loaded = yield* held.load(reader);
  if (!loaded) return undefined;

  const { postings, columns } = loaded;
  // Document numbers belong to one load, so the matches are kept together with it.
  const scored = yield* run.once(planned, function* () {
    const population = search.population && (yield* columns.bitmap(source, search.population));
    return { loaded, matches: yield* postings.search(reader, search, population) };
  });
  if (!scored.matches) held.abandon();
  if (!scored.matches || scored.loaded !== loaded) return undefined;
  const mask = scan.filter && (yield* columns.bitmap(source, scan.filter));
  const top = best(scored.matches, columns.ids, mask, yield* columns.steps(source, scan.steps), scan.limit);
  return top && scan.limit === Infinity ? yield* run.context.slicer.sort(top, compareRows) : top;
}

/** Without a limit, the rows are not sorted. Returns undefined if a score overflows, because the data source decides whether that is an error. */
function best(
  { documents, scores }: Matches,
  ids: readonly Id[],
  mask: Bitmap | undefined,
  steps: readonly RowStep[],
  limit: number,
): Row[] | undefined {
  const top = new TopK(limit);
  const all: Row[] = [];
  let [cutoff, pushed] = [-Infinity, 0];
  matches: for (let i = 0; i < documents.length; i++) {
    const row = documents[i]!;
    if (row >= ids.length || (mask && !has(mask, row))) continue;
    let score = scores[i]!;
    for (let at = 0; at < steps.length; at++) {
      const step = steps[at]!;
      if (step.kind !== 'threshold') score = applyStep(step.kind, score, step.by(row));
      else if (score < step.min) continue matches;
    }
    if (!Number.isFinite(score)) return undefined;
    if (score < cutoff) continue;
    // Adding zero turns -0 into 0.
    if (limit === Infinity) all.push({ id: ids[row]!, score: score + 0 });
    else top.push(ids[row]!, score + 0);
    // Finding the cutoff takes a sort, so it is done only now and then.
    if (++pushed % (limit + 32) === 0) cutoff = top.cutoff();
  }
  return limit === Infinity ? all : top.take();
}
