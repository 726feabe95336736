/**
 * One table often holds several collections: those of different models, tenants or apps. They cannot be searched as one
 * if their vectors differ in size or their ids overlap. `--where` then picks one, and becomes the contract's selector.
 */
import type { Selector } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { type Group, MOST_GROUPS, type Rows } from '../engines/introspection.js';
import { shellWord } from '../terminal/shell.js';
import type { Finding } from './classify.js';
import { findNamed, notAnOption, pickOne } from './overrides.js';
import { referencesOf } from './references.js';
import { columnOf, isPlain, type Survey, type Table, valuesOf } from './survey.js';
import { VECTOR_NAMES } from './vector-formats.js';
import { rowsWithVector, type VectorColumn } from './vectors.js';
import { viewOfOneSize } from './views.js';

export const COLLECTION_NAMES = /collection|tenant|namespace|model|provider|workspace|project|^org|index_?name|^dim/i;
const MOST_LISTED = 20;

function parseValue({ type }: Finding, text: string): Selector[string] {
  if (type === 'boolean' && /^(?:true|false|1|0)$/.test(text)) return text === 'true' || text === '1';
  const isNumber = (type === 'integer' || type === 'number') && String(Number(text)) === text;
  return isNumber ? Number(text) : text;
}

function conditionsOf({ overrides }: Survey): [name: string, value: string][] {
  const conditions = (overrides.where ?? []).map((pair): [string, string] => {
    const at = pair.indexOf('=');
    if (at > 0) return [pair.slice(0, at), pair.slice(at + 1)];
    throw new AlgebraError('bad_option', `--where ${pair} does not give a column and its value.`, {
      hint: 'Write --where column=value.',
    });
  });
  const [repeated] =
    conditions.find(([name], i) => conditions.findIndex(([other]) => other.toLowerCase() === name.toLowerCase()) < i) ??
    [];
  if (repeated === undefined) return conditions;
  throw new AlgebraError('bad_option', `--where names ${repeated} twice.`, {
    hint: 'A selector keeps one value of a column. For several, create a view and name it with --vectors or --records.',
  });
}

/** The part of `--where` that names columns of this table. */
export function selectorOn(survey: Survey, table: Table): Selector {
  return Object.fromEntries(
    conditionsOf(survey).flatMap(([name, text]) => {
      const column = findNamed(table.findings.filter(isPlain), name);
      return column ? [[column.name, parseValue(column, text)]] : [];
    }),
  );
}

export function requireKnownColumns(survey: Survey, tables: readonly Table[]): void {
  const columns = tables.flatMap(({ findings }) => findings.filter(isPlain));
  for (const [name] of conditionsOf(survey)) if (!findNamed(columns, name)) throw notAnOption('--where', name, columns);
}

/** A few choices of `--where` for these columns that some row matches. */
export async function exampleFlags({ db }: Survey, table: Table, columns: readonly string[]): Promise<string> {
  const sample = await db.sample({ table: table.name }, columns);
  return [...new Set(sample.map((values) => whereFlags(columns, values)))].slice(0, 5).join(', or ');
}

export async function requireSelectedRows(survey: Survey, table: Table, selector: Selector): Promise<void> {
  const columns = Object.keys(selector);
  if (columns.length === 0 || (await survey.db.count({ table: table.name, selector })) > 0) return;
  const examples = await exampleFlags(survey, table, columns);
  throw new AlgebraError(
    'bad_option',
    `No row of ${table.name} matches ${whereFlags(columns, Object.values(selector))}.`,
    {
      hint: examples ? `Try ${examples}.` : 'Leave the flag out.',
    },
  );
}

export const whereFlags = (columns: readonly string[], values: readonly unknown[]): string =>
  columns.map((column, i) => `--where ${shellWord(`${column}=${values[i]}`)}`).join(' ');

/** The plain columns that may tell collections apart, the most likely first. */
function collectionColumns(table: Table, selector: Rows['selector'] = {}): { name: string; isLikely: boolean }[] {
  const merit = ({ name }: Finding): number =>
    4 * Number(COLLECTION_NAMES.test(name)) +
    2 * Number(table.unique.some((columns) => columns.length > 1 && columns.includes(name))) +
    Number(table.references.some(({ from }) => from === name));
  const isRepeating = ({ sample }: Finding): boolean =>
    new Set(sample).size <= Math.min(MOST_LISTED, sample.length / 2);
  return table.findings
    .filter((column) => isPlain(column) && !table.keys.includes(column.name) && !Object.hasOwn(selector, column.name))
    .filter((column) => merit(column) > 0 || (column.type !== 'time' && isRepeating(column)))
    .sort((a, b) => merit(b) - merit(a))
    .map(({ name }) => ({ name, isLikely: COLLECTION_NAMES.test(name) }));
}

/** Lists the flags that pick each group. A value that refers to a table of collections is shown with its name there. */
async function listGroups(
  survey: Survey,
  table: Table,
  columns: readonly string[],
  groups: readonly Group[],
): Promise<string> {
  const parent = (await referencesOf(survey, table)).find(({ from }) => columns.includes(from));
  const labels = parent?.target.findings.filter(({ name }) => /^(?:name|title|slug|model)$/i.test(name)) ?? [];
  const selectable = groups.filter(({ values }) => !values.includes(null));
  const lines = [];
  for (const { values, rows, dimensions } of selectable.slice(0, MOST_LISTED)) {
    const names = [];
    for (const label of labels) {
      const selector = { [parent!.to]: values[columns.indexOf(parent!.from)] as string };
      names.push(...(await valuesOf(survey.db, { table: parent!.target.name, selector }, label.name)).slice(0, 1));
    }
    lines.push(
      `${whereFlags(columns, values)}  (${[...names, `${rows} rows`, `${dimensions} dimensions`].join(', ')})`,
    );
  }
  return pickOne(selectable.length > MOST_LISTED ? [...lines, 'or another value'] : lines);
}

/** The number of dimensions that all the selected vectors have. If they differ, the error lists the collections. */
export async function requireOneSize(
  survey: Survey,
  vectors: VectorColumn,
  selector: Selector,
): Promise<number | undefined> {
  const { table, column } = vectors;
  const declared = table.columns.find(({ name }) => name === column.name)?.dimensions;
  if (declared) return declared;
  const rows = rowsWithVector(vectors, selector);
  const sizes = await survey.db.groups(rows, [], column.name);
  if (sizes.length <= 1) return sizes[0]?.dimensions;

  const counts = sizes.slice(0, 5).map(({ dimensions, rows }) => `${dimensions} dimensions in ${rows} rows`);
  const message = `${vectors.name} holds vectors of different sizes, which cannot be searched together: ${counts.join(', ')}.`;
  for (const { name } of collectionColumns(table, selector)) {
    const groups = await survey.db.groups(rows, [name], column.name);
    const isOneSizeEach = new Set(groups.map(({ values }) => values[0])).size === groups.length;
    if (isOneSizeEach && groups.length < MOST_GROUPS)
      throw new AlgebraError('bad_option', message, { hint: await listGroups(survey, table, [name], groups) });
  }
  throw new AlgebraError('bad_data', message, {
    hint: `Set the vectors that you do not want to NULL, or keep one size. ${viewOfOneSize(survey.db, vectors, sizes[0]!.dimensions)}`,
  });
}

/** The columns within whose values a repeating key is unique, such as `tenant_id` for the key `(tenant_id, id)`. */
export async function findPartition(
  { db }: Survey,
  table: Table,
  rows: Rows,
  key: string,
): Promise<string[] | undefined> {
  const filled = { ...rows, filled: [...(rows.filled ?? []), key] };
  const isFree = (name: string): boolean => name !== key && !Object.hasOwn(rows.selector ?? {}, name);
  const candidates = [
    ...table.unique.filter((columns) => columns.includes(key)).map((columns) => columns.filter(isFree)),
    ...collectionColumns(table, rows.selector).flatMap(({ name, isLikely }) =>
      isLikely && isFree(name) ? [[name]] : [],
    ),
  ];
  const total = await db.count(filled);
  for (const columns of candidates) {
    const isUsable = columns.length > 0 && columns.every((name) => isPlain(columnOf(table, name)!));
    if (isUsable && (await db.countDistinct(filled, [...columns, key])) === total) return columns;
  }
  return undefined;
}

/** Lists the flags that pick each value of these columns. */
export async function listCollections(
  survey: Survey,
  vectors: VectorColumn,
  rows: Rows,
  columns: readonly string[],
): Promise<string> {
  return listGroups(survey, vectors.table, columns, await survey.db.groups(rows, columns, vectors.column.name));
}

/**
 * Vectors of one size may still come from different models. A column that names them, here or in a parent, shows it.
 * Throws if that column clearly names an embedding model. Any other `model` may be a product's or a chat's, and gets a note.
 */
export async function checkSeveralModels(survey: Survey, vectors: VectorColumn, selector: Selector): Promise<void> {
  const { db, notes } = survey;
  const modelOf = ({ findings }: Table): string | undefined =>
    findings.find(
      (column) =>
        isPlain(column) &&
        /^(?:embed(?:ding)?_?)?model(?:_?(?:name|id))?$/i.test(column.name) &&
        // In Laravel, model_type and model_id name the record that owns the row.
        !(/id$/i.test(column.name) && findings.some(({ name }) => /^model_?type$/i.test(name))),
    )?.name;
  const rows = rowsWithVector(vectors, selector);
  const sources = [
    { model: modelOf(vectors.table), by: modelOf(vectors.table), rows },
    ...(await referencesOf(survey, vectors.table)).map(({ from, target, to }) => ({
      model: modelOf(target),
      by: from,
      rows: { table: target.name, matching: { column: to, rows, key: from } },
    })),
  ];
  for (const { model, by, rows: described } of sources) {
    if (!model || (await db.countDistinct({ ...described, filled: [model] }, [model])) < 2) continue;
    const message = `${described.table}.${model} has several values. Vectors from different models cannot be compared.`;
    const describesVectors =
      described === rows
        ? VECTOR_NAMES.test(described.table) || vectors.table.kind === 'virtual'
        : COLLECTION_NAMES.test(described.table) && VECTOR_NAMES.test(vectors.table.name);
    if (describesVectors || /^embed/i.test(model))
      throw new AlgebraError('bad_option', message, { hint: await listCollections(survey, vectors, rows, [by!]) });
    return void notes.push(`${message} To search those of one, pass --where ${shellWord(`${by}=VALUE`)}.`);
  }
}
