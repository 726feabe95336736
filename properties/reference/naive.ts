/**
 * The meaning of a program, as plainly as it can be written: every row is scored, nothing is rewritten or screened.
 * It shares no code with compiler/.
 */
import type { Node } from '../../dsl/ast/node.js';
import { FUNCTION_NAMES, NAMED_FUNCTIONS } from '../../dsl/functions/table.js';
import { fieldValue, isJson, LINKS, linkedRows } from './fields.js';
import { FORMULAS, withoutSugar } from './formulas.js';

export type Id = string | number | bigint;
export type Scored = { id: Id; score: number }[];

export interface Doc {
  id: Id;
  E: number[] | null;
  F: number[] | null;
  /** Null where the row has no record. */
  record: {
    text: string | null;
    tag: string | null;
    year: number | null;
    rating: number | null;
    time: number | null;
    part: string | null;
    place: number | null;
    flag: boolean | null;
    meta?: unknown;
    tags?: string[] | null;
    parent?: string | null;
  } | null;
  /** The rows of other tables that name this id. */
  linked?: {
    notes: { kind: string | null; votes: number | null }[];
    labels: number[];
    edges: { dst: Id; kind: string | null }[];
  };
  m: boolean;
  w: number | null;
}

export interface World {
  docs: Doc[];
  now: number;
  /** True if `docs` are the rows of a `within`. An edge then exists only if it leads to one of their records. */
  isConfined?: boolean;
  /** Declared queries and parameters. */
  queries: Record<string, number[]>;
  embed(text: string): number[];
  judge(text: string | null, score: number): number;
  /** Keyword scores are each engine's own, so they are given. */
  keywords(text: string, mode: string, weight: number): Scored;
  /** What one of the app's own subqueries says of a row: whether it selects the row, or the weight that it gives. */
  subquery(select: object, doc: Doc): boolean | number;
  /** The size of each operator's default pool. False for a program in which the pools are already written out. */
  pools: Record<string, number> | false;
}

const DAY = 86_400_000;
export const DEFAULT_POOLS = {
  rrf: 1000,
  dedup: 500,
  earliest: 500,
  latest: 500,
  diverse: 200,
  mmr: 200,
  rerank: 100,
  expand: 60,
  window: 60,
  centroid: 10,
};
const MASK_FUNCTIONS = FUNCTION_NAMES.filter((name) => NAMED_FUNCTIONS[name].result === 'mask');
const MASKS = [
  'mask',
  'compare',
  'in',
  'match',
  'ids',
  'support',
  'range',
  'and',
  'or',
  'not',
  'subquery',
  'comparison',
  'exists',
  'follow',
  ...MASK_FUNCTIONS,
];

const isMask = (node: Node) => node.kind === 'operand' || MASKS.includes(node.kind);

export function byId(a: Id, b: Id) {
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(String(b))) : a < b ? -1 : a > b ? 1 : 0;
}

const sorted = (rows: Scored) =>
  rows.map(({ id, score }) => ({ id, score: score + 0 })).sort((a, b) => b.score - a.score || byId(a.id, b.id));
const dot = (a: number[], b: number[]) => a.reduce((sum, x, j) => sum + x * b[j], 0);
const length = (a: number[]) => Math.sqrt(dot(a, a));
const unit = (a: number[]) => a.map((x) => (length(a) === 0 ? 0 : x / length(a)));
const scoreIn = (rows: Scored, id: Id) => rows.find((row) => row.id === id)?.score;

export const similarity = (row: number[], query: number[]) =>
  length(row) === 0 ? 0 : Math.fround(dot(row, query) / length(row)) + 0;

/** Orders a stored value and a literal, which is first converted to the column's type. Numbers sort before text. */
function compare(column: string, stored, literal, op = '==') {
  const isTime = column === 'time' || column === 'meta.at';
  if (isTime && /^\d{4}-\d\d-\d\d$/.test(literal)) return Math.floor(stored / DAY) - Date.parse(literal) / DAY;
  if (isTime)
    return stored - (typeof literal === 'string' ? Date.parse(literal) : literal < 1e11 ? 1000 * literal : literal);
  if (isJson(column)) return typeof stored === typeof literal ? byId(stored, literal) : Number.NaN;
  if (typeof stored === 'string' && typeof literal === 'number' && op !== '==')
    return /^\d+$/.test(stored) ? byId(Number(stored), literal) : Number.NaN;
  if (typeof stored === 'string') return byId(stored, String(literal));
  if (typeof literal === 'string') return /^-?\d+$/.test(literal) ? byId(stored, BigInt(literal)) : -1;
  return byId(stored, literal);
}

const holds = (op: string, order: number) =>
  ({ '==': order === 0, '<': order < 0, '<=': order <= 0, '>': order > 0, '>=': order >= 0 })[op];

/** Ascending: numbers and booleans, then text, then arrays and objects by their JSON. */
function byValue(a, b) {
  const rank = (value) => ['string', 'object'].indexOf(typeof value);
  const plain = (value) => (typeof value === 'object' ? JSON.stringify(value) : value);
  return rank(a) - rank(b) || byId(plain(a), plain(b));
}

function like([first, ...text]: string[], [wanted, ...pattern]: string[]): boolean {
  if (wanted === undefined) return first === undefined;
  if (wanted === '%')
    return (
      like(first === undefined ? [] : [first, ...text], pattern) ||
      (first !== undefined && like(text, ['%', ...pattern]))
    );
  if (wanted === '\\' && ['%', '_', '\\'].includes(pattern[0]))
    return first === pattern[0] && like(text, pattern.slice(1));
  return first !== undefined && (wanted === '_' || wanted === first) && like(text, pattern);
}

const lowerAscii = (text: string) => Array.from(text, (each) => (each < '\x80' ? each.toLowerCase() : each));

export const TEXT_TESTS = {
  startswith: (value: string, text: string) => value.startsWith(text),
  endswith: (value: string, text: string) => value.endsWith(text),
  contains: (value: string, text: string) => value.includes(text),
  like: (value: string, pattern: string) => like([...value], [...pattern]),
  ilike: (value: string, pattern: string) => like(lowerAscii(value), lowerAscii(pattern)),
};

function minmax(rows: Scored) {
  const [low, high] = [Math.min(...rows.map((row) => row.score)), Math.max(...rows.map((row) => row.score))];
  return rows.map(({ id, score }) => ({ id, score: high === low ? 1 : (score - low) / (high - low) }));
}

function isBounded(node: Node): boolean {
  if (['top', 'earliest', 'latest'].includes(node.kind)) return true;
  if (node.kind === 'add') return node.inputs.some(isBounded);
  if (isMask(node)) return false;
  if ('inputs' in node) return node.inputs.every(isBounded);
  return 'input' in node && isBounded(node.input);
}

/** True for a ranking by similarity that no keyword search, listing, threshold or `top` limits. */
function lacksCutoff(node: Node): boolean {
  const isCutoff = (test: Node) =>
    test.kind === 'and' ? test.inputs.some(isCutoff) : test.kind === 'support' && !lacksCutoff(test.input);
  if (node.kind === 'mm') return true;
  if (isMask(node) || ['kw', 'rows', 'threshold', 'earliest', 'latest'].includes(node.kind)) return false;
  if (node.kind === 'top' && !node.pool) return false;
  if (node.kind === 'rescore') return lacksCutoff(node.query) && lacksCutoff(node.input);
  if (node.kind === 'restrict' && isCutoff(node.mask)) return false;
  return 'inputs' in node ? node.inputs[node.kind === 'add' ? 'every' : 'some'](lacksCutoff) : lacksCutoff(node.input);
}

const POOLED = ['rrf', 'rerank', 'diverse', 'mmr', 'dedup', 'per', 'expand', 'window'];

const appendNewRows = (previous: Scored, rows: Scored) => [
  ...previous,
  ...rows.filter(({ id }) => scoreIn(previous, id) === undefined),
];

function matrixOf(node: Node): 'E' | 'F' | undefined {
  if (isMask(node)) return undefined;
  if (node.kind === 'mm') return node.matrix.name;
  if (node.kind === 'rescore') return matrixOf(node.query);
  return ('inputs' in node ? node.inputs : 'input' in node ? [node.input] : []).map(matrixOf).find(Boolean);
}

export function interpret(program: Node, world: World): Scored {
  const docs = new Map(world.docs.map((each) => [each.id, each]));
  const doc = (id: Id) => docs.get(id);
  const cell = (id: Id, column: string) => fieldValue(world, doc(id), column);
  const sameValue = (a: Id, b: Id, column: string) =>
    JSON.stringify([cell(a, column)]) === JSON.stringify([cell(b, column)]);
  /** The record that `of` names, or undefined. */
  const named = (node) => world.docs.find(({ id, record }) => record && String(id) === String(node.id));
  const valueOfOther = (node) => (named(node) ? cell(named(node).id, node.column) : null);
  /** The elements of a list, or else the one value, without NULL. */
  const items = (value) => [value].flat().filter((each) => each !== null && typeof each !== 'object');
  const vectorOf = (id: Id, matrix: 'E' | 'F') => (doc(id).record ? doc(id)[matrix] : null);

  /** The number of times that a default pool has left rows out. */
  let cutCount = 0;

  function takePool(rows: Scored, size: number, round: number): Scored {
    if (rows.length > size * 10 ** round) cutCount++;
    return rows.slice(0, size * 10 ** round);
  }

  /** The first `limit` rows of a result. Each round has ten times the default pools of the last, and appends its new rows. */
  function runRounds(evaluate: (round: number) => Scored, limit = Infinity): Scored {
    const outerCutCount = cutCount;
    let rows: Scored = [];
    for (let round = 0; round === 0 || (cutCount > outerCutCount && rows.length < limit); round++) {
      cutCount = outerCutCount;
      rows = appendNewRows(rows, evaluate(round));
    }
    cutCount = outerCutCount;
    return rows.slice(0, limit);
  }

  const allScores = (node: Node, limit?: number) => runRounds((round) => scoresInRound(node, round), limit);

  /** An operator on ranked lists starts each round with the rows that it gave in the previous one. */
  function scoresInRound(node: Node, round: number): Scored {
    if (round === 0 || !POOLED.includes(node.kind)) return applyOperator(node, round, []);
    const outerCutCount = cutCount;
    const previous = scoresInRound(node, round - 1);
    cutCount = outerCutCount;
    return appendNewRows(previous, applyOperator(node, round, previous));
  }

  function query(node: Node, matrix: 'E' | 'F'): number[] {
    switch (node.kind) {
      case 'operand':
      case 'param':
        return unit(world.queries[node.name].map(Math.fround));
      case 'vector':
        return unit(node.values.map(Math.fround));
      case 'similar':
        return unit(world.embed(node.text).map(Math.fround));
      case 'scale':
        return query(node.input, matrix).map((x) => node.by * x);
      case 'add':
        return node.inputs.map((input) => query(input, matrix)).reduce((a, b) => a.map((x, j) => x + b[j]));
      case 'unit':
        return query(node.input, matrix).map((_, j, all) => (isZero(node.input, matrix) ? 0 : unit(all)[j]));
      case 'centroid': {
        const ids = isMask(node.input)
          ? world.docs.map(({ id }) => id).filter(mask(node.input))
          : allScores(node.input, world.pools && !isBounded(node.input) ? world.pools.centroid : undefined).map(
              ({ id }) => id,
            );
        const rows = ids.sort(byId).flatMap((id) => (vectorOf(id, matrix) ? [unit(vectorOf(id, matrix))] : []));
        return unit(world.queries.q1.map((_, j) => rows.reduce((sum, row) => sum + row[j], 0) / (rows.length || 1)));
      }
    }
    throw new Error(`not a query: ${node.kind}`);
  }

  /** The sum of the lengths of a query's terms. */
  function sumLengths(node: Node, matrix: 'E' | 'F'): number {
    if (node.kind === 'scale') return Math.abs(node.by) * sumLengths(node.input, matrix);
    return node.kind === 'add'
      ? total(node.inputs.map((input) => sumLengths(input, matrix)))
      : length(query(node, matrix));
  }
  const isZero = (node: Node, matrix: 'E' | 'F') => length(query(node, matrix)) <= 1e-12 * sumLengths(node, matrix);
  const hasZeroQuery = (node: Node) => node.kind === 'mm' && isZero(node.query, node.matrix.name);

  /** Replaces the terms of a sum, through nested sums and the operators that work row by row. */
  function mapTerms(node: Node, replace: (term: Node) => Node): Node {
    if (node.kind === 'add') return { ...node, inputs: node.inputs.map((input) => mapTerms(input, replace)) };
    if (node.kind === 'rescore') return { ...node, query: mapTerms(node.query, replace) };
    const isRowByRow = ['scale', 'restrict', 'times', 'boost', 'threshold'].includes(node.kind);
    return isRowByRow ? { ...node, input: mapTerms(node.input, replace) } : replace(node);
  }

  /** A term with a zero query scores 0 for each row, unless every term of the sum has one. */
  function resolveZeroTerms(sum: Node): Node {
    let hasOtherTerm = false;
    const resolved = mapTerms(sum, (term) => {
      if (hasZeroQuery(term)) return { kind: 'zeros', matrix: term.matrix };
      hasOtherTerm = true;
      return term;
    });
    return hasOtherTerm ? resolved : sum;
  }

  /** The rows of a link that pass a mask. In that mask, a name is a column of the one row. */
  function passingRows(id: Id, link: string, where: Node | undefined) {
    const test = (row) => mask(where, undefined, (_, name) => row[name.replace(`${link}.`, '')] ?? null)(id);
    return linkedRows(world, doc(id), link).filter((row) => !where || test(row));
  }

  /** The records that a link leads to from one record. */
  function targets(id: Id, link: string, where?: Node): Id[] {
    const rows = doc(id).record ? passingRows(id, link, where) : [];
    return rows.map(({ dst }) => dst).filter((dst) => doc(dst)?.record);
  }

  /**
   * @param scoreOf The present score of a row, inside `formula`.
   * @param read Gives the value of a field.
   */
  function mask(node: Node, scoreOf?: (id: Id) => number, read = cell): (id: Id) => boolean {
    switch (node.kind) {
      case 'operand':
      case 'mask':
        return (id) => doc(id).m;
      case 'compare': {
        if (['score', 'w', 'wmax'].includes(node.column)) {
          const [left, right] = [{ kind: 'operand', name: node.column }, node.value];
          return mask({ kind: 'comparison', left, op: node.op, right }, scoreOf);
        }
        return (id) => {
          const value = read(id, node.column);
          const isLink = read === cell && Object.hasOwn(LINKS, node.column.split('.')[0]);
          if (node.value === null) return node.op === '==' && (isLink ? items(value).length === 0 : value === null);
          return items(value).some((each) => holds(node.op, compare(node.column, each, node.value, node.op)));
        };
      }
      case 'in': {
        const tests = node.values.map((value) =>
          mask({ kind: 'compare', column: node.column, op: '==', value }, scoreOf, read),
        );
        return (id) => tests.some((test) => test(id));
      }
      case 'range': {
        const { column } = node.inputs[0];
        const isInRange = (id, value) => node.inputs.every((bound) => mask(bound, scoreOf, () => value)(id));
        return (id) => items(read(id, column)).some((value) => isInRange(id, value));
      }
      case 'match':
        return (id) => {
          const value = read(id, node.column);
          const hasElements = Array.isArray(value) && (isJson(node.column) || Object.hasOwn(LINKS, node.column));
          if (node.test === 'contains' && hasElements) return value.includes(node.text);
          return items(value).some((each) => typeof each === 'string' && TEXT_TESTS[node.test](each, node.text));
        };
      case 'comparison': {
        const { left, op, right } = node;
        const isField = (side) =>
          side.kind === 'field' || (side.kind === 'operand' && !['score', 'w', 'wmax'].includes(side.name));
        const [own, other, sign] = left.kind === 'of' ? [right, left, -1] : [left, right, 1];
        if (other.kind === 'of' && isField(own)) {
          const column = own.column ?? own.name;
          const passes = (value) =>
            items(valueOfOther(other)).some((each) => holds(op, sign * compare(column, value, each)));
          return (id) => items(read(id, column)).some(passes);
        }
        const [a, b] = [weight(left, scoreOf), weight(right, scoreOf)];
        const text = (side, id) => {
          const value = isField(side) && cell(id, side.column ?? side.name);
          return typeof value === 'string' ? value : null;
        };
        const passes = (x, y) => x !== null && y !== null && holds(op, byId(x, y));
        return (id) => passes(a(id), b(id)) || passes(text(left, id), text(right, id));
      }
      case 'exists':
        return (id) => passingRows(id, node.link, node.where).length > 0;
      case 'follow': {
        const seeds = allScores(node.input).map(({ id }) => id);
        const reached = seeds.flatMap((seed) => targets(seed, node.link, node.where));
        return (id) => reached.includes(id);
      }
      case 'subquery':
        return (id) => Boolean(world.subquery(node.select, doc(id)));
      case 'ids':
        return (id) => node.ids.map(String).includes(String(id));
      case 'recent':
        return (id) => cell(id, 'time') !== null && cell(id, 'time') >= world.now - node.days * DAY;
      case 'minlen':
        return (id) => cell(id, 'text') !== null && [...cell(id, 'text')].length >= node.n;
      case 'support': {
        const rows = allScores(node.input);
        return (id) => scoreIn(rows, id) !== undefined;
      }
      case 'and':
      case 'or': {
        const tests = node.inputs.map((input) => mask(input, scoreOf, read));
        return (id) => tests[node.kind === 'and' ? 'every' : 'some']((test) => test(id));
      }
      case 'not': {
        const test = mask(node.input, scoreOf, read);
        return (id) => !test(id);
      }
    }
    throw new Error(`The naive interpreter has no meaning for the mask ${node.kind}.`);
  }

  /** A formula's value for each row, which is null where it is NULL. */
  function weight(node: Node | number, scoreOf?: (id: Id) => number): (id: Id) => number | null {
    const numeric = (value) => (typeof value === 'number' || typeof value === 'boolean' ? Number(value) : null);
    const inner = (child) => weight(child, scoreOf);
    if (typeof node === 'number') return () => node;
    switch (node.kind) {
      case 'number':
        return () => node.value;
      case 'field':
        return (id) => numeric(cell(id, node.column));
      case 'operand':
      case 'weight': {
        if (node.name === 'score') return scoreOf;
        if (node.name !== 'w' && node.name !== 'wmax')
          return (id) => numeric(cell(id, node.name)) ?? (node.kind === 'weight' ? 0 : null);
        const greatest = Math.max(...world.docs.map(({ w }) => w ?? -Infinity));
        return (id) => (doc(id).w ?? 0) / (node.name === 'wmax' && greatest > 0 ? greatest : 1);
      }
      case 'subquery':
        return (id) => Number(world.subquery(node.select, doc(id)));
      case 'of':
        return () => numeric(valueOfOther(node));
      case 'age':
        return (id) =>
          cell(id, node.column ?? 'time') === null ? null : (world.now - cell(id, node.column ?? 'time')) / DAY;
      case 'count':
        if (Object.hasOwn(LINKS, node.column)) return (id) => passingRows(id, node.column, node.where).length;
        return (id) => (Array.isArray(cell(id, node.column)) ? cell(id, node.column).length : null);
      case 'aggregate':
        return (id) => {
          const [link, column] = node.column.split('.');
          const values = passingRows(id, link, node.where).flatMap((row) => row[column] ?? []);
          const sum = values.sort((x, y) => x - y).reduce((total, value) => total + value, 0);
          if (node.aggregate === 'sum') return Number.isFinite(sum) ? sum : null;
          if (values.length === 0) return null;
          const all = { min: values[0], max: values.at(-1), mean: sum / values.length };
          return Number.isFinite(all[node.aggregate]) ? all[node.aggregate] : null;
        };
      case 'when': {
        const [test, inside, outside] = [mask(node.mask, scoreOf), inner(node.inside), inner(node.outside)];
        return (id) => (test(id) ? inside(id) : outside(id));
      }
      case 'decay':
        return (id) => Math.fround(0.5 ** (Math.max(world.now - (cell(id, 'time') ?? world.now), 0) / DAY / node.days));
      case 'coalesce': {
        const args = node.inputs.map(inner);
        return (id) => args.map((arg) => arg(id)).find((value) => value !== null) ?? null;
      }
    }
    if (!FORMULAS[node.kind]) throw new Error(`The naive interpreter has no meaning for the weight ${node.kind}.`);
    const { kind, ...fields } = node;
    const args = Object.values(fields).flat().map(inner);
    return (id) => {
      const values = args.map((arg) => arg(id));
      const result = values.includes(null) ? null : FORMULAS[kind](...values);
      return Number.isFinite(result) ? result : null;
    };
  }

  function cosine(node: Node, a: Id, b: Id) {
    const [x, y] = [a, b].map((id) => vectorOf(id, matrixOf(node) ?? 'E'));
    return x && y && length(x) > 0 && length(y) > 0 ? Math.fround(dot(x, y) / (length(x) * length(y))) : 0;
  }

  function union(sides: Scored[], combine: (values: number[]) => number, needsAll = false) {
    const rows = world.docs.flatMap(({ id }) => {
      const values = sides.map((side) => scoreIn(side, id)).filter((score) => score !== undefined);
      return values.length >= (needsAll ? sides.length : 1) ? [{ id, score: combine(values) }] : [];
    });
    return sorted(rows);
  }
  const total = (values: number[]) => values.reduce((a, b) => a + b);

  function withNeighbours(seeds: Scored, column: string, share: (seed: Id, other: Id) => number | undefined) {
    const added = world.docs.flatMap(({ id }) => {
      const offers = seeds
        .filter(
          (seed) => cell(id, column) !== null && sameValue(seed.id, id, column) && share(seed.id, id) !== undefined,
        )
        .map((seed) => Math.min(share(seed.id, id) * seed.score, seed.score));
      return scoreIn(seeds, id) === undefined && offers.length > 0 ? [{ id, score: Math.max(...offers) }] : [];
    });
    return sorted([...seeds, ...added]);
  }

  function applyOperator(node: Node, round: number, previous: Scored): Scored {
    const scores = (input: Node) => scoresInRound(input, round);
    const pool = (input: Node, user: string, at = round) =>
      takePool(scoresInRound(input, at), world.pools && !isBounded(input) ? world.pools[user] : Infinity, at);
    if (isMask(node)) return scores({ kind: 'restrict', mask: node, input: { kind: 'rows' } });
    switch (node.kind) {
      case 'rows':
        return sorted(world.docs.filter(({ record }) => record).map(({ id }) => ({ id, score: 0 })));
      case 'order':
        // The sort is stable, so sorting by each key in turn, the last key first, sorts by all of them.
        return node.keys.reduceRight((rows, { column, formula, descending }) => {
          const isFormula = formula || column === 'score';
          const of = isFormula
            ? weight(formula ?? { kind: 'operand', name: column }, (id) => scoreIn(rows, id))
            : (id) => cell(id, column);
          const values = new Map(rows.map(({ id }) => [id, of(id)]));
          const present = rows.filter(({ id }) => values.get(id) !== null);
          present.sort((a, b) => (descending ? -1 : 1) * byValue(values.get(a.id), values.get(b.id)));
          return [...present, ...rows.filter(({ id }) => values.get(id) === null)];
        }, allScores(node.input));
      case 'formula': {
        const rows = scores(node.input);
        const of = weight(node.weight, (id) => scoreIn(rows, id));
        return sorted(rows.map(({ id }) => ({ id, score: of(id) ?? 0 })));
      }
      case 'grouped': {
        const rows = allScores(node.input);
        const keys = new Map(rows.map(({ id }) => [id, JSON.stringify([cell(id, node.column)])]));
        const groups = [...new Set(keys.values())].map((key) => {
          const members = rows.filter(({ id }) => keys.get(id) === key);
          const all = members.map(({ score }) => score);
          const score = {
            max: Math.max(...all),
            min: Math.min(...all),
            sum: total(all),
            mean: total(all) / all.length,
            count: all.length,
          }[node.aggregate];
          return { id: members.map(({ id }) => id).sort(byId)[0], score, members };
        });
        return sorted(groups).flatMap(({ id: lowest, score }) =>
          groups.find(({ id }) => id === lowest).members.map(({ id }) => ({ id, score })),
        );
      }
      case 'zeros':
        return sorted(
          world.docs.filter(({ id }) => vectorOf(id, node.matrix.name)).map(({ id }) => ({ id, score: 0 })),
        );
      case 'mm': {
        if (hasZeroQuery(node)) return [];
        const matrix = node.matrix.name;
        const vector = query(node.query, matrix);
        return sorted(
          world.docs
            .filter(({ id }) => vectorOf(id, matrix))
            .map((each) => ({ id: each.id, score: similarity(each[matrix], vector) })),
        );
      }
      case 'kw':
        return sorted(world.keywords(node.text, node.mode, node.fields?.[0].weight ?? 1).filter(({ id }) => doc(id)));
      case 'add':
        return union(resolveZeroTerms(node).inputs.map(scores), total, true);
      case 'sum':
        return union(node.inputs.map(scores), total);
      case 'max':
        return union(node.inputs.map(scores), (values) => Math.max(...values));
      case 'rrf': {
        const share = (side: Node, s: number) =>
          pool(side, 'rrf').map(({ id }, i) => ({ id, score: (node.weights?.[s] ?? 1) / (node.k + (i + 1)) }));
        const ceiling = previous.at(-1)?.score ?? Infinity;
        return union(node.inputs.map(share), total).map(({ id, score }) => ({ id, score: Math.min(score, ceiling) }));
      }
      case 'scale':
        return sorted(scores(node.input).map(({ id, score }) => ({ id, score: node.by * score })));
      case 'times':
      case 'boost': {
        const of = weight(node.weight);
        return sorted(
          scores(node.input).map(({ id, score }) => ({
            id,
            score: node.kind === 'times' ? (of(id) ?? 0) * score : (of(id) ?? 0) + score,
          })),
        );
      }
      case 'restrict': {
        const test = mask(node.mask);
        return scores(node.input).filter(({ id }) => test(id));
      }
      case 'threshold':
        return scores(node.input).filter(({ score }) => score >= node.min);
      case 'top':
        return node.pool && node.pool !== 'centroid'
          ? takePool(scores(node.input), node.k, round)
          : allScores(node.input, node.k);
      case 'minmax':
        return sorted(minmax(scores(node.input)));
      case 'rescore': {
        const rows = allScores(node.input);
        return scores(node.query).filter(({ id }) => scoreIn(rows, id) !== undefined);
      }
      case 'rerank':
        return sorted(
          pool(node.input, 'rerank').map(({ id, score }) => ({ id, score: world.judge(cell(id, 'text'), score) })),
        );
      case 'diverse':
      case 'mmr': {
        const rows = pool(node.input, node.kind);
        const picked: Scored = [];
        /** For each row, its greatest cosine to a row that has been picked. */
        const closest: number[] = [];
        while (picked.length < rows.length) {
          const pickedSet = new Set(picked);
          const values = (node.kind === 'mmr' ? rows : minmax(rows)).map(({ score }, i) =>
            pickedSet.has(rows[i]) ? -Infinity : node.lambda * score - (1 - node.lambda) * (closest[i] ?? 0),
          );
          const next = rows[values.indexOf(Math.max(...values))];
          picked.push(next);
          for (const [i, { id }] of rows.entries())
            closest[i] = Math.max(closest[i] ?? -Infinity, cosine(node, id, next.id));
        }
        return picked;
      }
      case 'dedup': {
        const kept: Scored = [];
        for (const row of appendNewRows(previous, pool(node.input, 'dedup')))
          if (kept.every((other) => cosine(node, row.id, other.id) <= node.max)) kept.push(row);
        return kept;
      }
      case 'per': {
        const rows = appendNewRows(previous, scores(node.input));
        const keys = rows.map(({ id }) => JSON.stringify([cell(id, node.column)]));
        return rows.filter((_, i) => keys.slice(0, i).filter((key) => key === keys[i]).length < node.n);
      }
      case 'earliest':
      case 'latest': {
        const sortByTime = (rows: Scored) =>
          rows
            .filter(({ id }) => cell(id, 'time') !== null)
            .sort(
              (a, b) =>
                (node.kind === 'latest' ? -1 : 1) * (cell(a.id, 'time') - cell(b.id, 'time')) || byId(a.id, b.id),
            );
        return lacksCutoff(node.input)
          ? runRounds((at) => sortByTime(pool(node.input, node.kind, at)), node.n)
          : sortByTime(allScores(node.input)).slice(0, node.n);
      }
      case 'expand': {
        const seeds = pool(node.input, 'expand');
        if (!Object.hasOwn(LINKS, node.column)) return withNeighbours(seeds, node.column ?? 'part', () => 0.5);
        const offers = seeds.flatMap((seed) =>
          targets(seed.id, node.column).map((id) => ({ id, score: Math.min(0.5 * seed.score, seed.score) })),
        );
        const best = sorted(offers).filter(({ id }, i, all) => all.findIndex((row) => row.id === id) === i);
        return sorted([...seeds, ...best.filter(({ id }) => scoreIn(seeds, id) === undefined)]);
      }
      case 'window':
        return withNeighbours(pool(node.input, 'window'), 'part', (seed, other) => {
          const distance = Math.abs((cell(seed, 'place') ?? Number.NaN) - (cell(other, 'place') ?? Number.NaN));
          return distance <= node.n ? Math.fround(0.6 ** distance) : undefined;
        });
    }
    throw new Error(`not scores: ${node.kind}`);
  }

  return allScores(withoutSugar(program));
}
