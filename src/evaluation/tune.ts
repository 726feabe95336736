/** Searches a program's numeric parameters, and estimates the gain by cross-validation. */
import type { Scores } from '../../compiler/ir/logical.js';
import type { Warning } from '../../compiler/values/warning.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { checkOptions } from '../api/options.js';
import type { Session } from '../api/session.js';
import { uniformRandom } from '../platform/random.js';
import { compare, type PairedComparison } from './comparison.js';
import { bestSetting, crossValidate } from './cross-validation.js';
import { doubtsAbout, requireDepthFor } from './doubts.js';
import { gridSize, type Setting, settingsOf } from './grid.js';
import { judge, type Metric, mean, metricNamed } from './metrics.js';
import { TUNE_OPTIONS, type TuneOptions } from './options.js';
import { blame } from './program-error.js';
import { parametersOf, withValues } from './programs.js';
import { axesOf, doubtsAboutRanges } from './ranges.js';
import { DEFAULT_DEPTH, Incidents, Ranker } from './ranker.js';
import { doubt, type JudgedQuery, loadTestSet } from './test-set.js';

/**
 * What `tune` returns.
 *
 * @example const isWorthIt = ({ gain }: Tuning) => gain.interval !== null && gain.interval[0] > 0;
 */
export interface Tuning {
  /** The program with the best values in place. `$q` stays, and so does any other query. */
  program: string;
  /** The values that are best over all the queries. */
  params: Record<string, number>;
  metric: string;
  /** The mean of the metric when each query is scored with the values that were best on the other folds. */
  heldOut: number;
  /** The program that the gain is measured against, and its mean of the metric. */
  baseline: { program: string; score: number };
  /** How the held-out scores differ from the baseline's. */
  gain: PairedComparison;
  /** Each fold's queries, the values that were chosen without them, and their means with those values. */
  folds: { queries: string[]; params: Record<string, number>; heldOut: number; baseline: number }[];
  /** The number of settings that were tried, and the number that the ranges give. */
  tried: number;
  possible: number;
  warnings: Warning[];
}

const DEFAULTS = { metric: 'map', folds: 5, trials: 200, seed: 1 };

/** The settings that run together share their common subexpressions, and hold their intermediate rows until they end. */
const SETTINGS_PER_RUN = 32;

const NO_GAIN = doubt(
  'On held-out queries, the tuned program scores below the baseline.',
  'Keep the baseline, or tune fewer parameters on more queries.',
);

function foldCount(queries: readonly JudgedQuery[], asked: number | undefined): number {
  const distinct = new Set(queries.map(({ text }) => text)).size;
  const count = asked ?? Math.max(2, Math.min(DEFAULTS.folds, distinct));
  if (count <= distinct) return count;
  const hint = distinct > 1 ? `Pass --folds ${distinct}, or judge more queries.` : 'Judge more queries.';
  throw new AlgebraError('bad_option', `${count} folds need ${count} different queries, but got ${distinct}.`, {
    hint,
  });
}

/** The metric of each plan on each query. The last plan is the baseline's, and runs by itself. */
async function scoreAll(
  ranker: Ranker,
  queries: readonly JudgedQuery[],
  plansFor: (query: JudgedQuery) => Scores[],
  metric: Metric,
  minGrade: number | undefined,
): Promise<{ table: number[][]; warnings: Warning[] }> {
  const table: number[][] = [];
  const [ofProgram, ofBaseline] = [new Incidents(), new Incidents()];
  async function score(plans: readonly Scores[], query: JudgedQuery, incidents: Incidents): Promise<number[]> {
    try {
      const { rankings, warnings } = await ranker.rank(plans, query);
      incidents.warn(query, warnings);
      const names = rankings.map((rows) => rows.map(({ document }) => document));
      return names.map((documents) => metric.of(judge(documents, query.grades, minGrade)));
    } catch (error) {
      incidents.fail(query, error);
      return plans.map(() => 0);
    }
  }
  for await (const [query, plans] of ranker.each(queries, plansFor)) {
    const scores: number[] = [];
    const tuned = plans.slice(0, -1);
    while (scores.length < tuned.length) {
      // The backend is chosen once for a run. After a first run of one setting, `auto` knows to load the vector index.
      const size = table.length === 0 && scores.length === 0 ? 1 : SETTINGS_PER_RUN;
      scores.push(...(await score(tuned.slice(scores.length, scores.length + size), query, ofProgram)));
    }
    scores.push(...(await score(plans.slice(-1), query, ofBaseline)));
    for (const [i, value] of scores.entries()) {
      table[i] ??= [];
      table[i].push(value);
    }
  }
  const aboutProgram = ofProgram.summary('The program', queries.length);
  const aboutBaseline = ofBaseline.summary('The baseline', queries.length);
  const isNew = ({ hint }: Warning): boolean => !aboutProgram.some((warning) => warning.hint === hint);
  return { table, warnings: [...aboutProgram, ...aboutBaseline.filter(isNew)] };
}

export async function tuneIn(session: Session, program: unknown, options: TuneOptions): Promise<Tuning> {
  checkOptions(options, TUNE_OPTIONS);
  const metric = metricNamed(options.metric ?? DEFAULTS.metric);
  requireDepthFor([metric], options.depth ?? DEFAULT_DEPTH);
  // A metric with a cutoff reads no further, and a shorter ranking is much quicker. With `by`, rows are not ranks.
  const needed = metric.cutoff < Infinity && options.by === undefined ? metric.cutoff : undefined;
  const ranker = new Ranker(session, { ...options, depth: needed ?? options.depth });
  const numbers = Object.fromEntries(Object.keys(options.ranges ?? {}).map((name) => [name, 1]));
  const parameters = parametersOf(session, program, { ...options.params, ...numbers });
  const { queries, warnings: aboutInput } = await loadTestSet(session, options);
  const count = foldCount(queries, options.folds);
  const { axes, start } = axesOf(options, parameters, (setting) => ranker.plan(program, queries[0]!, setting));
  const seed = options.seed ?? DEFAULTS.seed;
  const settings = settingsOf(axes, start, options.trials ?? DEFAULTS.trials, uniformRandom(seed));

  const baseline = options.baseline ?? program;
  const plansFor = (query: JudgedQuery): Scores[] => [
    ...settings.map((setting) => ranker.plan(program, query, setting)),
    blame('The baseline', baseline, () => ranker.plan(baseline, query, start)),
  ];
  const { table, warnings: aboutRuns } = await scoreAll(ranker, queries, plansFor, metric, options.minGrade);
  const before = table.pop()!;
  const texts = queries.map(({ text }) => text);
  const { folds, heldOut } = crossValidate(table, texts, count, uniformRandom(seed));
  const best = bestSetting(table, [...queries.keys()]);

  const gain = compare(heldOut, before);
  const written = (which: unknown, setting: Setting): string =>
    withValues(session, which, { ...options.params, ...setting });
  const bestPlan = ranker.plan(program, queries[0]!, settings[best]);
  return {
    program: written(program, settings[best]!),
    params: { ...settings[best] },
    metric: metric.name,
    heldOut: mean(heldOut),
    baseline: { program: written(baseline, start), score: mean(before) },
    gain,
    folds: folds.map((fold) => ({
      queries: fold.queries.map((i) => queries[i]!.id),
      params: { ...settings[fold.chosen] },
      heldOut: mean(fold.queries.map((i) => heldOut[i]!)),
      baseline: mean(fold.queries.map((i) => before[i]!)),
    })),
    tried: settings.length,
    possible: gridSize(axes),
    warnings: [
      ...aboutInput,
      ...doubtsAbout('The program', bestPlan, parameters, [metric], ranker.depth),
      ...aboutRuns,
      ...doubtsAboutRanges(axes, settings, table, best),
      ...(gain.difference < 0 ? [NO_GAIN] : []),
    ],
  };
}
