import { AlgebraError, excerpt, locate, spanOf, suggest } from '../errors/errors.js';
import { FUNCTION_NAMES, type NamedFunction, writtenParameters } from '../functions/table.js';
import {
  AGGREGATES,
  getRangeBounds,
  KEYWORD_MODES,
  keywordField,
  LINK_AGGREGATES,
  make,
  sortKey,
} from './constructors.js';
import { type Limits, overLimit } from './limits.js';
import { type FunctionNode, type KeywordField, type Node, TEXT_TESTS } from './node.js';
import { isPlaceholder } from './placeholders.js';

type Test = readonly [says: string, holds: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === 'string';
const isNumber = (value: unknown): boolean => typeof value === 'number';
const isValue = (value: unknown): boolean =>
  value === null || isText(value) || isNumber(value) || typeof value === 'boolean';
const listOf = (holds: Test[1]) => (value: unknown) => Array.isArray(value) && value.every(holds);
const oneOf = (...words: string[]): Test => [
  `one of ${words.join(', ')}`,
  (value) => words.some((word) => word === value),
];
const orNull = ([says, holds]: Test): Test => [`${says} or null`, (value) => value === null || holds(value)];

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;
const orParameter = (holds: Test[1]) => (value: unknown) =>
  holds(value) || (isObject(value) && 'kind' in Object(value));
const isId = orParameter((id) => isText(id) || isNumber(id));

const TEXT: Test = ['a string', isText];
const WORDS: Test = ['a string', orParameter(isText)];
const CONSTANT: Test = ['a number', isNumber];
const NUMBER: Test = ['a number', orParameter(isNumber)];
const NUMBERS: Test = ['a list of numbers', listOf(NUMBER[1])];
const COMPARISON = oneOf('==', '<', '<=', '>', '>=');
const NODE: Test = ['a node', isObject];
const OPTIONAL_TRUE: Test = ['true or absent', (value) => value === true || value === undefined];
const OPTIONAL_NODE: Test = ['absent, or a node', (value) => value === undefined || isObject(value)];
const FORMULA: Test = ['a number or a node', (value) => isNumber(value) || isObject(value)];
const NODES: Test = ['a list of nodes', (value) => Array.isArray(value) && value.length > 0];
const SORT_KEYS: Test = [
  'a list of { column: a string, descending: true or false }, or with { formula: a node } in place of the column',
  listOf((key) => {
    const { column, formula, descending, ...rest }: Record<string, unknown> = Object(key);
    const hasOne = formula === undefined ? isText(column) : column === undefined;
    return hasOne && typeof descending === 'boolean' && Object.keys(rest).length === 0;
  }),
];
const isKeywordField = (field: unknown): boolean => {
  const { name, weight, ...rest }: Record<string, unknown> = Object(field);
  return isText(name) && NUMBER[1](weight) && Object.keys(rest).length === 0;
};
const KEYWORD_FIELDS: Test = [
  'absent, or a list of { name: a string, weight: a number }',
  (value) => value === undefined || listOf(isKeywordField)(value),
];

const OPERATORS: {
  readonly [N in Exclude<Node, FunctionNode> as N['kind']]: Record<Exclude<keyof N, 'kind' | 'pool'>, Test>;
} = {
  operand: { name: TEXT },
  vector: { values: NUMBERS },
  param: { name: TEXT },
  similar: { text: WORDS },
  unit: { input: NODE },
  centroid: { input: NODE },
  add: { inputs: NODES },
  scale: { by: CONSTANT, input: NODE },
  divide: { dividend: NODE, divisor: NODE },
  number: { value: CONSTANT },
  mm: { matrix: NODE, query: NODE },
  kw: { text: WORDS, mode: oneOf(...KEYWORD_MODES), fields: KEYWORD_FIELDS },
  rows: {},
  restrict: { mask: NODE, input: NODE },
  times: { weight: NODE, input: NODE },
  boost: { weight: NODE, input: NODE },
  formula: { weight: NODE, input: NODE },
  threshold: { min: NUMBER, input: NODE },
  top: { k: NUMBER, input: NODE },
  rrf: { inputs: NODES, k: NUMBER, weights: orNull(NUMBERS) },
  sum: { inputs: NODES },
  max: { inputs: NODES },
  minmax: { input: NODE },
  rescore: { query: NODE, input: NODE },
  rerank: { name: TEXT, input: NODE },
  diverse: { lambda: NUMBER, input: NODE },
  mmr: { lambda: NUMBER, input: NODE },
  order: { keys: SORT_KEYS, input: NODE },
  grouped: { column: TEXT, aggregate: oneOf(...AGGREGATES), input: NODE },
  dedup: { max: NUMBER, input: NODE },
  per: { column: TEXT, n: NUMBER, input: NODE },
  earliest: { n: NUMBER, input: NODE },
  latest: { n: NUMBER, input: NODE },
  expand: { column: orNull(TEXT), input: NODE },
  window: { n: NUMBER, input: NODE },
  mask: { name: TEXT },
  compare: {
    column: TEXT,
    op: COMPARISON,
    value: ['a string, number, boolean or null', orParameter(isValue)],
  },
  in: { column: TEXT, values: ['a list of strings, numbers, booleans or nulls', listOf(orParameter(isValue))] },
  match: { column: TEXT, test: oneOf(...TEXT_TESTS), text: WORDS },
  comparison: { left: NODE, op: COMPARISON, right: NODE },
  exists: { link: TEXT, where: OPTIONAL_NODE },
  follow: { link: TEXT, input: NODE, where: OPTIONAL_NODE },
  ids: { ids: ['a list of strings or numbers', listOf(isId)] },
  support: { input: NODE },
  range: { inputs: NODES },
  and: { inputs: NODES },
  or: { inputs: NODES },
  not: { input: NODE },
  weight: { name: TEXT, isColumn: OPTIONAL_TRUE },
  field: { column: TEXT },
  of: { id: ['a string or a number', isId], column: TEXT },
  age: { column: orNull(TEXT) },
  count: { column: TEXT, where: OPTIONAL_NODE },
  aggregate: { column: TEXT, isAge: OPTIONAL_TRUE, aggregate: oneOf(...LINK_AGGREGATES), where: OPTIONAL_NODE },
  min: { inputs: NODES },
  coalesce: { inputs: NODES },
  // The checker refuses any subquery that the builder did not make.
  subquery: { as: oneOf('mask', 'weight'), select: ['a query', NODE[1]] },
};

function shapeOfCall(name: NamedFunction): Record<string, Test> {
  const tests = { number: NUMBER, mask: NODE, weight: FORMULA };
  return Object.fromEntries(writtenParameters(name).map((each) => [each.name, tests[each.type]]));
}

const SHAPES: Readonly<Record<string, Record<string, Test>>> = {
  ...OPERATORS,
  ...Object.fromEntries(FUNCTION_NAMES.map((name) => [name, shapeOfCall(name)])),
};

/** Every kind of node. */
export const KINDS = Object.keys(SHAPES) as readonly Node['kind'][];

/**
 * Validates untrusted data, such as parsed JSON, as a syntax tree. The limits bound the walk, so cyclic data is refused
 * too. The result is a frozen copy, so later changes to the data cannot affect the program.
 */
export function validate(data: unknown, limits: Limits): Node {
  let nodes = 0;
  // An object that the data uses in several places stays one node, and is therefore evaluated once.
  const copies = new Map<unknown, Node>();
  const visit = (value: unknown, path: string, depth: number): Node => {
    if (depth > limits.nesting) throw overLimit('nesting', limits);
    if (++nodes > limits.nodes) throw overLimit('nodes', limits);
    const refuse = (problem: string, hint = 'Pass program text, a builder expression, or the JSON of one.'): never => {
      throw new AlgebraError('syntax', `${excerpt(path, 200)} ${problem}.`, { hint });
    };
    const { kind, ...fields }: Record<string, unknown> = typeof value === 'object' ? { ...value } : {};
    if (typeof kind !== 'string') refuse('is not a node: it has no "kind"');
    else if (!Object.hasOwn(SHAPES, kind))
      refuse(`has the unknown kind "${excerpt(kind)}"`, suggest(kind, Object.keys(SHAPES), 'kinds'));
    const shape = SHAPES[kind as string]!;
    for (const name of Object.keys(fields)) {
      if (!Object.hasOwn(shape, name))
        refuse(`has the unknown field "${excerpt(name)}"`, suggest(name, Object.keys(shape), 'fields'));
    }
    for (const [name, test] of Object.entries(shape)) {
      const field = fields[name];
      if (!test[1](field)) refuse(`needs "${name}" to be ${test[0]}`);
      if (field === undefined || name === 'select') continue;
      const child = (item: unknown, place = ''): Node => visit(item, `${path}.${name}${place}`, depth + 1);
      const literal = <T>(item: T): T => {
        if (!isObject(item)) return item;
        const placeholder = child(item);
        return isPlaceholder(placeholder) ? (placeholder as T) : refuse(`needs "${name}" to be ${test[0]}`);
      };
      if (test === NODE || test === OPTIONAL_NODE || (test === FORMULA && isObject(field))) fields[name] = child(field);
      else if (test === NODES) fields[name] = Array.from(field as unknown[], (input, i) => child(input, `[${i}]`));
      else if (test === SORT_KEYS)
        fields[name] = (field as Record<string, unknown>[]).map(({ column, formula, descending }, i) =>
          sortKey(formula === undefined ? (column as string) : child(formula, `[${i}].formula`), descending === true),
        );
      else if (test === KEYWORD_FIELDS)
        fields[name] = (field as KeywordField[]).map((each) => keywordField({ ...each, weight: literal(each.weight) }));
      else fields[name] = Array.isArray(field) ? field.map(literal) : literal(field);
    }
    if (kind === 'range' && !getRangeBounds(fields.inputs as Node[]))
      refuse('needs "inputs" to be a lower and an upper bound on one field');
    const copy = copies.get(value) ?? locate(make({ kind, ...fields } as Node), spanOf(value as Node));
    copies.set(value, copy);
    return copy;
  };
  return visit(data, 'program', 0);
}
