/** Binds the tests of one field against literals, by the field's declared type and by what it stores. */

import { plain } from '../../dsl/ast/constructors.js';
import type { NodeOf, Value } from '../../dsl/ast/node.js';
import type { ColumnType } from '../../dsl/contract/declarations.js';
import { type ColumnRef, isLink, type NamedColumn, refOf } from '../catalog/schema.js';
import { isTemporal, type Storage } from '../catalog/table-info.js';
import { comparedType, notText, wrongValue } from '../check/predicates.js';
import { readColumn } from '../ir/expr.js';
import { allOf, type BoundExpr } from '../source/bound-expr.js';
import { each, type Task } from '../source/task.js';
import { tryParseJson } from '../values/json.js';
import { numberIn } from '../values/numerals.js';
import { patternOf } from '../values/pattern.js';
import { isWrittenDate, momentOf, parsePeriod } from '../values/time.js';
import { cached } from './cache-key.js';
import { applyToOneElement, buildAnd, buildComparison, buildNot, buildOr, type LiteralTest } from './comparisons.js';
import type { Run } from './context.js';
import { assertValidJson, withNesting, withScope } from './fields.js';
import { bindNumberTest } from './number-comparisons.js';
import { hasRows } from './reads.js';
import { bindDateTest, bindTimeTest } from './time-comparisons.js';
import { verifyStored } from './verify.js';

type Comparing = NodeOf<'compare' | 'in'>;
export type FieldTest = Comparing | NodeOf<'match'>;

/** A form of text, as a LIKE pattern, and the range of text in which an index can search for it. */
interface TextForm {
  readonly like: string;
  readonly range: readonly [start: string, end: string];
}

const ARRAY_TEXT: TextForm = { like: '[%]', range: ['[', '\\'] };
const DATE_TEXT: TextForm = { like: '____-__-__%', range: ['0000-', ':'] };
/** The four-digit texts that may mean a year on a field that is not declared as a time. */
const PLAUSIBLE_YEAR = /^(?:1[89]|2[01])\d\d$/;

const getLiterals = (node: Comparing): readonly Value[] => (node.kind === 'in' ? node.values : [node.value]);

const mayHoldText = (storage: Storage | undefined): boolean =>
  storage === undefined || storage === 'text' || storage === 'uuid' || storage === 'other';

/** A literal such as `{a,b}` or `["a"]` spells a whole array or JSON value, and is compared with the column's text. */
const spellsWholeValue = (value: Value): boolean => typeof value === 'string' && /^[[{"]/.test(value);

const getStorage = ({ context }: Run, { table, column, path }: ColumnRef): Storage | undefined =>
  path ? undefined : context.source.table(table).storageOf(column);

/** Where a test reads its field. A server's JSON or array column is tested by its values, unless its text is meant. */
function resolveColumn({ context: { source } }: Run, node: FieldTest, field: NamedColumn): ColumnRef {
  const meansText =
    node.kind === 'match'
      ? field.type === 'text' && node.test !== 'contains'
      : getLiterals(node).some(spellsWholeValue);
  return refOf(meansText ? field : withNesting(source, field));
}

/** Whether a column has text of some form that passes `accepts`. A server is asked only about a sample of its rows. */
function* holdsTextForm(
  run: Run,
  column: ColumnRef,
  { like, range: [start, end] }: TextForm,
  accepts: (text: string) => boolean,
): Task<boolean> {
  const { context, scope } = run;
  const { source } = context;
  const storage = getStorage(run, column);
  if (storage !== undefined && storage !== 'text') return false;
  const pattern = patternOf('like', like);
  const matches: BoundExpr = { kind: 'match', ...column, pattern };
  if (!source.kernel && source.sampleMatches) {
    const texts = yield* cached(source, 'sample', [matches, scope], () =>
      source.sampleMatches!(column, pattern, scope),
    );
    return texts.some(accepts);
  }
  const inRange = buildAnd(
    buildComparison(column, 'stored', { op: '>=', values: [start] }),
    buildComparison(column, 'stored', { op: '<', values: [end] }),
  );
  // The answer only selects a faster form of the same test, so it is found once for the table and not for each scope.
  return yield* hasRows(source, column.table, buildAnd(inRange, matches));
}

function* bindTextTest(run: Run, node: NodeOf<'match'>, field: NamedColumn, column: ColumnRef): Task<BoundExpr> {
  const { test, text } = node;
  const pattern = patternOf(test, text);
  if (column.path) {
    // The text of a test is never read as a number, so contains(years, 2020) looks for either.
    const number = plain(numberIn(text));
    return {
      kind: 'match',
      ...column,
      pattern,
      ...(test === 'contains' && { elements: [...new Set([text, number])] }),
    };
  }
  // A link's own name stands for the list of its values.
  if (test === 'contains' && isLink(column.table) && node.column === column.table.name)
    return yield* bindPredicate(run, [{ kind: 'in', column: node.column, values: [text] }], field);
  const storage = getStorage(run, column);
  if (!mayHoldText(storage)) throw notText(node, `stored as ${storage}`);
  return { kind: 'match', ...column, pattern };
}

/** Converts a literal to the type that the contract gives the field. */
function convertLiteral(value: Value, type: ColumnType | undefined, { path }: ColumnRef): Value {
  if (path && type === 'boolean' && typeof value === 'number') return value === 1;
  return (type === 'integer' || type === 'number') && typeof value === 'string' ? plain(numberIn(value)) : value;
}

/** The literals that are compared as times with a field that is not declared as a time. */
function* selectDates(run: Run, column: ColumnRef, values: readonly Value[]): Task<Set<Value>> {
  // An id is a name, so "2026-03-04" must not match the id "2026-03-04T10:00".
  const isKey = column.column === column.table.key && !column.path;
  const dates = values.filter((value) => {
    const unit = parsePeriod(value)?.unit;
    return unit ? !isKey && unit !== 'year' : isWrittenDate(value);
  });
  const years = isKey ? [] : values.filter((value) => typeof value === 'string' && PLAUSIBLE_YEAR.test(value));
  // Most columns that are compared with four digits hold no dates, and a plain comparison can use their index.
  const meansYears = years.length > 0 && (column.path || (yield* holdsTextForm(run, column, DATE_TEXT, isWrittenDate)));
  return new Set(meansYears ? [...dates, ...years] : dates);
}

function* bindComparison(run: Run, node: Comparing, field: NamedColumn, column: ColumnRef): Task<BoundExpr> {
  const [type, storage] = [comparedType(field), getStorage(run, column)];
  const op = node.kind === 'in' ? 'in' : node.op;
  const values = getLiterals(node).map((value) => convertLiteral(value, type, column));
  if (type === 'time') yield* verifyStored(run.context.source, readColumn(column, 'time'), run.scope);
  if (type === 'time' || (isTemporal(storage) && values.every((value) => Number.isFinite(momentOf(value)))))
    return yield* bindTimeTest(run, column, { op, values });

  const truth = values.find((value) => typeof value === 'boolean');
  if ((type === 'integer' || type === 'number') && truth !== undefined && !column.path && storage !== 'boolean')
    throw wrongValue(node, type, truth);

  const dates = type === 'integer' || type === 'number' ? new Set<Value>() : yield* selectDates(run, column, values);
  const others: LiteralTest = { op, values: values.filter((value) => !dates.has(value)) };
  const alternatives = dates.size > 0 ? [yield* bindDateTest(run, column, { op, values: [...dates] })] : [];
  if (dates.size === 0 || others.values.length > 0)
    alternatives.push((yield* bindNumberTest(run, field, column, others)) ?? buildComparison(column, 'stored', others));
  return buildOr(alternatives);
}

function* bindTests(run: Run, nodes: readonly FieldTest[], field: NamedColumn, column: ColumnRef): Task<BoundExpr> {
  const tests = yield* each(nodes, (node) =>
    node.kind === 'match' ? bindTextTest(run, node, field, column) : bindComparison(run, node, field, column),
  );
  return applyToOneElement(column, buildAnd(...tests));
}

/** True if a test on a column that has no type is to look at the elements of each value that is a JSON array. */
function* testsArrayText(run: Run, node: FieldTest, field: NamedColumn, column: ColumnRef): Task<boolean> {
  const meansElement =
    node.kind === 'match'
      ? node.test === 'contains' && !/["[\]]/.test(node.text)
      : !getLiterals(node).every(spellsWholeValue);
  if (!meansElement || field.type !== undefined || column.path || column.column === column.table.key) return false;
  return yield* holdsTextForm(run, column, ARRAY_TEXT, (text) => Array.isArray(tryParseJson(text)));
}

/** True for a row in which the field is not NULL. */
export function* bindPresenceTest(run: Run, field: NamedColumn): Task<BoundExpr> {
  const column = refOf(withNesting(run.context.source, field));
  yield* assertValidJson(run, column);
  return { kind: 'present', ...column };
}

/**
 * Binds tests on one row of the field's table. For a link, that is one linked row.
 *
 * @param nodes The tests that one value must all pass. In a list, that is one element. No literal is null.
 */
export function* bindPredicate(run: Run, nodes: readonly FieldTest[], field: NamedColumn): Task<BoundExpr> {
  const column = resolveColumn(run, nodes[0]!, field);
  yield* assertValidJson(run, column);
  if (!(yield* testsArrayText(run, nodes[0]!, field, column))) return yield* bindTests(run, nodes, field, column);

  const list = { ...column, path: [] };
  const isArray = buildAnd(
    { kind: 'match', ...column, pattern: patternOf('like', ARRAY_TEXT.like) },
    { kind: 'present', ...list },
  );
  // The checks of stored values must not take an array for a malformed number.
  const onScalars = withScope(run, allOf(run.scope, buildNot(isArray)));
  const wholeValues = nodes.flatMap((node) => (node.kind === 'in' ? node.values.filter(spellsWholeValue) : []));
  return buildOr([
    ...(wholeValues.length > 0 ? [buildComparison(column, 'stored', { op: 'in', values: wholeValues })] : []),
    buildAnd(isArray, yield* bindTests(run, nodes, field, list)),
    buildAnd(buildNot(isArray), yield* bindTests(onScalars, nodes, field, column)),
  ]);
}
