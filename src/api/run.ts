import { breakdown, type Part } from '../../compiler/exec/breakdown.js';
import type { Counters, Run } from '../../compiler/exec/context.js';
import { assertValidJson, valuesOf, withScope } from '../../compiler/exec/fields.js';
import { optimize, type Planner } from '../../compiler/index.js';
import type { Scores } from '../../compiler/ir/logical.js';
import type { Backend } from '../../compiler/plan/physical.js';
import { allOf, withIds } from '../../compiler/source/bound-expr.js';
import type { Task } from '../../compiler/source/task.js';
import { type Id, idsOf, type Row } from '../../compiler/values/rows.js';
import type { Warning } from '../../compiler/values/warning.js';
import { isOrient, type OrientRow, orientRows } from '../orient/orient.js';
import type { Job } from './jobs.js';
import { checkOptions, checkSelect, RUN_OPTIONS, type RunOptions, readSnippetOption } from './options.js';
import type { Session } from './session.js';
import { keywordsOf, snippetOf } from './snippets.js';

/**
 * A row of a result. `rank` counts from 1.
 *
 * @example for (const { rank, id, score } of result.rows) console.log(rank, id, score);
 */
export interface Hit {
  id: Id;
  score: number;
  rank: number;
}

/**
 * The work that a run did.
 *
 * @example console.log(result.stats.backend, result.stats.scored);
 */
export interface Stats extends Counters {
  /** The backend that the run asked for. With `auto`, it is `kernel` if any matrix or `kw` was scanned in this process. */
  backend: Backend;
  milliseconds: number;
}

/**
 * What `corpus.run` returns.
 *
 * @example const { rows, warnings, stats } = await corpus.run(program);
 */
export interface Result<Row = Hit> {
  rows: Row[];
  warnings: Warning[];
  stats: Stats;
  /** Present where an index chose the rows, so that a better one may be missing. Their scores are still exact. */
  approximate?: true;
}

/** The backend that was asked for, or with `auto`, the one that the planner was given. */
export function reportedBackend(asked: RunOptions['backend'], planner: Planner): Backend {
  return asked === 'kernel' ? asked : planner.backend;
}

/** The number of rows that the program's root selects, if it is a selection. */
export function pageSize(program: Scores): number | undefined {
  return program.kind === 'top'
    ? program.k
    : program.kind === 'earliest' || program.kind === 'latest'
      ? program.n
      : undefined;
}

/** A program whose root is a selection, with that selecting another number of rows. */
export function resized(program: Scores, size: number): Scores {
  if (program.kind === 'top') return { ...program, k: size };
  return program.kind === 'earliest' || program.kind === 'latest' ? { ...program, n: size } : program;
}

/** The program with its root selection widened to reach the page that starts at `offset`. */
export function paged(program: Scores, offset: number): Scores {
  return offset === 0 ? program : resized(program, (pageSize(program) ?? 0) + offset);
}

/** The page of a checked program. */
export function* page(run: Run, program: Scores, offset: number): Task<Row[]> {
  const { planner } = run.context;
  return (yield* run.rows(planner.root(optimize(paged(program, offset))))).slice(offset);
}

export async function runProgram(
  session: Session,
  given: unknown,
  options: RunOptions,
): Promise<Result<Hit | OrientRow>> {
  const start = performance.now();
  if (typeof given !== 'string' || !isOrient(given))
    return runChecked(session, session.check(given, options?.params), options, start);
  checkOptions(options, RUN_OPTIONS);
  return session.execute([], { backend: 'sql', signal: options.signal }, function* (run, warnings) {
    const rows = yield* orientRows(run, session.connection);
    const stats = { backend: 'sql', scans: 0, scored: 0, settled: 0, milliseconds: performance.now() - start } as const;
    return { rows, warnings, stats };
  });
}

export async function runChecked(
  session: Session,
  program: Scores,
  options: RunOptions,
  start = performance.now(),
): Promise<Result<Hit & { breakdown?: Part[] }>> {
  return (await session.executeAll([jobOf(session, program, options, start)]))[0]!;
}

/** Checks the options of a run, and returns the work that gives its result. */
export function jobOf(
  session: Session,
  program: Scores,
  options: RunOptions,
  start: number,
): Job<Result<Hit & { breakdown?: Part[] }>> {
  checkOptions(options, RUN_OPTIONS);
  const { offset = 0, backend, breakdown: wantsBreakdown } = options;
  const select = [...(options.select ?? [])];
  checkSelect(select, session.schema);
  const snippet = readSnippetOption(options, session.schema);
  function* task(run: Run, warnings: Warning[]): Task<Result<Hit & { breakdown?: Part[] }>> {
    const { records, counters, planner } = run.context;
    const found = yield* page(run, program, offset);
    const stats = { backend: reportedBackend(backend, planner), ...counters };
    const rows: (Hit & { breakdown?: Part[] })[] = found.map(({ id, score }, i) => ({
      id,
      score,
      rank: offset + i + 1,
    }));
    const columns = select.filter((name) => name !== 'id');
    if (columns.length > 0) {
      const selectedRows = withScope(run, allOf(withIds(idsOf(found)), run.scope));
      for (const label of columns) yield* assertValidJson(selectedRows, records.selected(label));
      for (const [i, record] of (yield* records.read(columns, idsOf(found), run.scope)).entries())
        rows[i] = { ...rows[i]!, ...record };
    }
    if (snippet) {
      const keywords = keywordsOf(program);
      for (const [i, text] of (yield* valuesOf(run, session.schema.field(snippet.column)!, idsOf(found))).entries())
        Object.assign(rows[i]!, {
          snippet: typeof text === 'string' ? snippetOf(text, keywords, snippet.length) : null,
        });
    }
    if (wantsBreakdown)
      for (const [i, parts] of (yield* breakdown(run, program, idsOf(found))).entries()) rows[i]!.breakdown = parts;
    const marked = warnings.some(({ code }) => code === 'approximate') ? ({ approximate: true } as const) : undefined;
    return { rows, warnings, stats: Object.assign(stats, { milliseconds: performance.now() - start }), ...marked };
  }
  return { programs: [program], options, task };
}
