/** Well-typed programs, made with the builder, in which every operator can stand inside any that accepts it. */
import * as fc from 'fast-check';
import { check, rewrite as rewritePlan, toTree } from '../../compiler/index.js';
import { AGGREGATES, callFunction } from '../../dsl/ast/constructors.js';
import { formulaOf, Mask, Weight } from '../../dsl/builder/expressions.js';
import { COUNT, FINITE } from '../../dsl/functions/parameters.js';
import { FUNCTION_NAMES, NAMED_FUNCTIONS, writtenParameters } from '../../dsl/functions/table.js';
import { toSchema } from '../../src/contract/read.js';
import * as a from '../../src/index.js';
import { apply, comparison, fields, graph, id } from './fields.js';
import { MASK_SUBQUERIES, WEIGHT_SUBQUERIES } from './subqueries.js';
import { contractFor, direction, factor, moment, PARTS, sentence, TAGS } from './worlds.js';

const { R, E, F, q1, q2, m, w, wmax } = a.operands(contractFor());

const planOf = (tree) => check(tree, { schema: toSchema(contractFor()), canEmbed: true, rerankers: ['judge'] });

// The naive interpreter reads trees, so the laws see each logical plan as the tree that it prints as.
export const checked = (program) => toTree(planOf(program.ast));

export function rewrite(tree, observe?, rules?) {
  const observePlans = observe && ((rule, before, after) => observe(rule, toTree(before), toTree(after)));
  return toTree(rewritePlan(planOf(tree), observePlans, rules));
}

export { apply };

const often = (weight: number, arbitrary) => ({ weight, arbitrary });

// One operator that leaves no rows hides all those inside it. So counts, cutoffs and masks reach every extreme, but
// more often keep a fair share of their input.
const count = fc.oneof(often(12, fc.constantFrom(2, 3, 4, 5, 6, 8, 12, 20)), often(3, fc.nat(30)));
const cutoff = fc.oneof(
  often(6, fc.constantFrom(0, -0.01, -0.1, -0.3, -0.6, -1)),
  fc.constantFrom(0, 1, -1),
  fc.integer({ min: -90, max: 90 }).map((n) => n / 100),
);
const year = fc.integer({ min: 2018, max: 2022 });
const tag = fc.constantFrom(...TAGS);
const matrix = fc.constantFrom(E, E, E, F);
const days = fc.constantFrom(0.5, 3, 10, 0.05);

/**
 * An arbitrary for each scalar function that gives a mask, or for each that gives a weight. Without `inputs` these are
 * the functions of numbers alone. With the arbitrary masks and numbers in `inputs`, they are all the others.
 */
function calls(result: 'mask' | 'weight', inputs?) {
  const numbers = (range) => (range === FINITE ? factor : range === COUNT ? fc.nat(12) : days).filter(range.has);
  return FUNCTION_NAMES.flatMap((name) => {
    const parameters = writtenParameters(name);
    const isLeaf = parameters.every(({ type }) => type === 'number');
    if (NAMED_FUNCTIONS[name].result !== result || isLeaf === Boolean(inputs)) return [];
    const args = parameters.map(({ type, range }) => (range ? numbers(range) : inputs[type].map(formulaOf)));
    return apply((...values) => new (result === 'mask' ? Mask : Weight)(callFunction(name, ...values)), ...args);
  });
}

export const primitive = fc.oneof(
  fc.constantFrom(q1, q2, a.param('p')),
  direction.map(a.vector),
  sentence.filter(Boolean).map(a.similar),
);

/** What each column of the records is compared with. A time is a Date, ISO text, epoch seconds or milliseconds. */
const LITERALS = {
  id,
  text: sentence,
  tag,
  year,
  rating: factor,
  time: apply(
    (ms, form) => [new Date(ms), new Date(ms).toISOString().slice(0, 10), ms / 1000, ms][form],
    moment,
    fc.nat(3),
  ),
  part: fc.constantFrom(...PARTS),
  place: fc.nat(8),
  flag: fc.boolean(),
};

const predicate = fc.oneof(
  ...Object.entries(LITERALS).map(([column, literal]) =>
    fc.oneof(
      often(
        3,
        apply((op, value) => R[column][op](value), comparison, literal),
      ),
      apply((values) => R[column].in(values), fc.array(fc.option(literal), { maxLength: 6, size: 'max' })),
    ),
  ),
);

const nullTest = apply(
  (column, test) => R[column][test](),
  fc.constantFrom(...Object.keys(LITERALS)),
  fc.constantFrom('isNull', 'isNotNull', 'isNotNull'),
);

const sortKey = apply(
  (column, direction) => (direction ? R[column][direction]() : R[column]),
  fc.constantFrom(...Object.keys(LITERALS)),
  fc.constantFrom(undefined, 'asc', 'desc', 'desc'),
);

const fragment = fc.constantFrom('', 'e', 'r', 'E', 'b', 'B', ' ', 'ж', 'Ж', 'é', "'", '\\', '%', '_');
const pattern = fc.array(fc.oneof(fragment, often(2, fc.constant('%'))), { minLength: 1, maxLength: 3 });
const textColumn = fc.constantFrom(R.text, R.text, R.tag);
const textTest = fc.oneof(
  apply(
    (column, test, text) => column[test](text),
    textColumn,
    fc.constantFrom('startsWith', 'endsWith', 'contains'),
    fragment,
  ),
  apply((column, test, parts) => column[test](parts.join('')), textColumn, fc.constantFrom('like', 'ilike'), pattern),
);

const leafMask = fc.oneof(
  nullTest,
  textTest,
  often(2, fc.constantFrom(m, m, a.mask('m'))),
  often(9, predicate),
  fc.array(id, { maxLength: 24, size: 'max' }).map((ids) => a.ids(ids)),
  ...calls('mask'),
);

/** A column by itself has no `boost`, so it is scaled by 1 where a weight is needed. */
const asWeight = (number) => (number instanceof Weight ? number : number.scale(1));

/** Every function and operator of formulas, on these arguments. Each argument may also be a plain number. */
function formulasOf(number, mask) {
  const amount = fc.oneof(often(3, number), factor);
  return fc.oneof(
    often(3, fc.oneof(...calls('weight', { mask, weight: amount }))),
    apply(a.when, mask, amount, amount),
    often(
      3,
      apply((x, op, y) => x[op](y), number, fc.constantFrom('plus', 'minus', 'times', 'dividedBy'), amount),
    ),
    apply((by, x) => a.constant(by).dividedBy(x), factor, number),
    apply(
      (make, x, rest) => make(x, ...rest),
      fc.constantFrom(a.min, a.max, a.coalesce),
      number,
      fc.array(amount, { minLength: 1, maxLength: 2 }),
    ),
  );
}

const compared = (number) => apply((x, op, y) => asWeight(x)[op](y), number, comparison, fc.oneof(factor, number));

function hasCoefficient(node): boolean {
  // The scores of a product may be either factor.
  if (node.kind === 'times') return hasCoefficient(node.weight) || hasCoefficient(node.input);
  if (node.kind === 'divide') return node.divisor.kind === 'number' || hasCoefficient(node.dividend);
  if (['top', 'restrict', 'minmax', 'per', 'dedup', 'diverse'].includes(node.kind)) return hasCoefficient(node.input);
  return node.kind === 'mm' || node.kind === 'rescore' ? hasCoefficient(node.query) : node.kind === 'scale';
}

/** `⊕` refuses a coefficient directly on a side, so such a side is wrapped in a `max` of one input. */
export const toFusionSide = (scores) => (hasCoefficient(scores.ast) ? a.max(scores) : scores);

/** `sum` and `max` refuse a coefficient inside a `minmax` in the same way. */
const toMinmax = (scores) => a.minmax(toFusionSide(scores));

function plainMaskOn({ mask, number }) {
  const leaf = fc.oneof(often(15, leafMask), often(7, mask), compared(number));
  return fc.oneof(
    leaf,
    leaf.map((x) => x.not()),
    apply((x, y) => x.or(y), leaf, leaf),
  );
}

export const plainMask = plainMaskOn(fields({}));

/** The weights that every backend applies inside its scan. */
export const plainWeight = fc.oneof(fc.constantFrom(w, wmax, a.weight('w'), a.weight(R.rating)), ...calls('weight'));

/** Formulas of one or two levels, and formulas that also read the score. */
export const plainFormula = formulasOf(fields({}).number, leafMask);
const scoreFormulaOn = (number, mask) => {
  const leaf = fc.oneof(often(2, fc.constant(a.score)), number);
  const test = fc.oneof(mask, compared(leaf));
  return fc.oneof(formulasOf(leaf, test), formulasOf(fc.oneof(leaf, formulasOf(leaf, test)), test));
};
export const scoreFormula = scoreFormulaOn(fields({}).number, leafMask);

export const plainScan = apply((matrix, q) => matrix.mm(q), matrix, primitive);

/**
 * @param keywords False for an engine that has no `kw`.
 * @param subqueries False for an engine that takes none, or for programs that must survive as text or JSON.
 * @param more The options of `fields`.
 */
export function grammar({ keywords = true, subqueries = true, ...more } = {}) {
  const field = fields(more);
  const ifLinks = (...some) => (field.links ? some : []);
  const ifSubqueries = (some) => (subqueries ? [fc.constantFrom(...some)] : []);
  const deeper = { maxDepth: 4, depthIdentifier: 'program', depthSize: 'max' } as const;
  return fc.letrec((tie) => {
    const [query, mask, weight, similarity, scores] = ['query', 'mask', 'weight', 'similarity', 'scores'].map(tie);
    const number = fc.oneof(field.number, weight);
    const scan = apply((matrix, q) => matrix.mm(q), matrix, query);
    /** The operators that keep the unit of their input. */
    const keeping = (input) => [
      apply(a.top, count, input),
      apply((mask, s) => mask.restrict(s), mask, input),
      apply((weight, s) => weight.times(s), weight, input),
      apply((weight, s) => weight.boost(s), weight, input),
      apply((s, by) => s.scale(by), input, factor),
      apply(a.threshold, cutoff, input),
      apply((s, op, by) => s[op](by), input, fc.constantFrom('plus', 'minus', 'times', 'dividedBy'), number),
    ];
    const scoresOrMask = fc.oneof(often(4, scores), mask);
    const withScore = scoreFormulaOn(number, mask);
    const otherKey = apply(
      (key, direction) => key[direction](),
      fc.oneof(field.number, withScore, fc.constantFrom(a.score, ...field.keys)),
      fc.constantFrom('asc', 'desc'),
    );
    const sides = fc.array(scores, { minLength: 1, maxLength: 3 });
    const words = fc.oneof(sentence, often(3, fc.constantFrom('red', 'fox', 'blue', 'green blue', 'ёж red')));
    const kw = apply(
      (text, mode, fields) => a.kw(text, { mode, fields }),
      words,
      fc.constantFrom('any', 'any', 'any', 'all', 'phrase', 'prefix', 'web'),
      fc.constantFrom(undefined, undefined, undefined, ['text'], { text: 2.5 }),
    );
    const feedback = apply((matrix, k, s) => matrix.mm(a.centroid(a.top(k, s))), matrix, count, plainScan);
    return {
      query: fc.oneof(
        deeper,
        { arbitrary: primitive, weight: 4 },
        apply((x, y) => x.plus(y), query, query),
        apply((x, y, by) => x.minus(y.scale(by)), query, query, factor),
        query.map((q) => q.unit()),
        fc.oneof(scores, mask).map((rows) => a.centroid(rows)),
      ),
      mask: fc.oneof(
        deeper,
        { arbitrary: plainMaskOn(field), weight: 8 },
        ...ifSubqueries(MASK_SUBQUERIES),
        apply((x, y) => x.and(y), mask, mask),
        apply((x, y) => x.or(y), mask, mask),
        mask.map((x) => x.not()),
        scores.map(a.support),
        compared(number),
        ...ifLinks(apply(({ link, where }, from) => a.follow(link, from, where), graph, scoresOrMask)),
        ...calls('mask', { mask, weight }),
      ),
      weight: fc.oneof(
        deeper,
        { arbitrary: plainWeight, weight: 4 },
        ...ifSubqueries(WEIGHT_SUBQUERIES),
        field.number.map(asWeight),
        apply(a.when, mask, factor, factor),
        often(3, formulasOf(number, mask)),
        apply((x, y) => x.times(y), weight, weight),
        apply((x, by) => x.scale(by), weight, factor),
      ),
      similarity: fc.oneof(
        deeper,
        plainScan,
        { arbitrary: scan, weight: 4 },
        apply((mask, s) => mask.restrict(s), mask, feedback),
        apply((mask, k, s) => mask.restrict(a.top(k, s)), mask, count, similarity),
        { arbitrary: apply((x, y) => x.plus(y), similarity, similarity), weight: 2 },
        { arbitrary: apply((x, y, by) => x.minus(y.scale(by)), similarity, similarity, factor), weight: 2 },
        apply(a.rescore, scan, scores),
        ...keeping(similarity),
      ),
      scores: fc.oneof(
        deeper,
        keywords ? fc.oneof(plainScan, plainScan, kw) : plainScan,
        { arbitrary: similarity, weight: 8 },
        fc.oneof(
          fc.constant(a.rows()),
          mask.map((x) => a.rows(x)),
        ),
        ...keeping(scores),
        sides.map((each) => a.rrf(...each.map(toFusionSide))),
        apply(
          (x, y, k, weights) => a.rrf(toFusionSide(x), toFusionSide(y), { k, weights }),
          scores,
          scores,
          fc.nat(3),
          fc.tuple(factor, factor),
        ),
        sides.map((each) => a.sum(...each)),
        sides.map((each) => a.max(...each)),
        scores.map(toMinmax),
        scores.map((s) => a.rerank('judge', s)),
        apply(a.diverse, fc.constantFrom(0, 0.3, 0.7, 1), scores),
        apply(a.dedup, fc.constantFrom(0, 0.5, 0.999, 1), scores),
        apply(
          a.per,
          fc.constantFrom(R.tag, R.part, R.flag, ...field.keys),
          fc.oneof(often(15, fc.constantFrom(1, 2, 3)), fc.constant(0)),
          scores,
        ),
        apply(a.earliest, count, scoresOrMask),
        apply(a.latest, count, scoresOrMask),
        apply(a.order, fc.array(fc.oneof(often(3, sortKey), otherKey), { minLength: 1, maxLength: 3 }), scoresOrMask),
        apply(
          a.grouped,
          fc.constantFrom(R.tag, R.part, R.flag, R.year, ...field.keys),
          fc.constantFrom(...AGGREGATES),
          scores,
        ),
        apply(a.formula, withScore, scoresOrMask),
        apply(a.mmr, fc.constantFrom(0, 0.3, 0.7, 1), scores),
        fc.oneof(
          scores.map((s) => a.expand(s)),
          apply(a.expand, fc.constantFrom(R.year, R.year, ...field.keys), scores),
          ...ifLinks(apply(({ link }, s) => a.expand(link, s), graph, scores)),
        ),
        apply(a.window, fc.nat(3), scores),
      ),
    };
  });
}

/** Programs and masks that can be printed, which a subquery cannot. */
export const { scores: programs, mask: masks } = grammar({ subqueries: false });

/** Programs of every operator. */
export const { scores: allPrograms } = grammar();

/** Masked linear combinations, with the sum of the sizes of their coefficients: what the fold's tolerance is about. */
export const linear = fc.letrec((tie) => ({
  term: fc.oneof(
    { maxDepth: 4, depthSize: 'max' },
    apply((matrix, q) => ({ program: matrix.mm(q), size: 1 }), matrix, primitive),
    apply((x, by) => ({ program: x.program.scale(by), size: x.size * Math.abs(by) }), tie('term'), factor),
    apply((mask, x) => ({ program: mask.restrict(x.program), size: x.size }), plainMask, tie('term')),
    ...['plus', 'minus'].map((op) =>
      apply((x, y) => ({ program: x.program[op](y.program), size: x.size + y.size }), tie('term'), tie('term')),
    ),
  ),
})).term;
