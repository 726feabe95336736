/** Samples every table of a database, and holds what the later steps of `init` share. */
import { splitField } from '../../dsl/ast/field-names.js';
import { type ColumnType, ROLES } from '../../dsl/contract/declarations.js';
import type { IntrospectedColumn, IntrospectedTable, Introspection, Rows } from '../engines/introspection.js';
import { classify, type Finding } from './classify.js';
import { findCredentialField } from './credentials.js';
import type { Overrides } from './overrides.js';
import { mayBeLists, vectorFormatOf } from './vector-formats.js';

export interface Table extends IntrospectedTable {
  readonly findings: readonly Finding[];
  /** The columns that are each unique on their own, with the primary key first. */
  readonly keys: readonly string[];
}

export interface Survey {
  readonly db: Introspection;
  readonly tables: readonly Table[];
  readonly overrides: Overrides;
  /** What the user should know about the choices that were made. Each step adds to it. */
  readonly notes: string[];
}

export const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export async function valuesOf(db: Introspection, rows: Rows, column: string): Promise<unknown[]> {
  return (await db.sample(rows, [column])).map(([value]) => value);
}

export async function surveyOf(db: Introspection, overrides: Overrides): Promise<Survey> {
  // A view may be costly to read, so it is looked at only if a flag names it.
  const isWanted = ({ name, kind }: IntrospectedTable): boolean =>
    kind !== 'view' ||
    isSameName(overrides.records ?? '', name) ||
    isSameName(overrides.vectors?.slice(0, name.length + 1) ?? '', `${name}.`);
  const wanted = db.tables.filter(isWanted);
  const samples = new Map<IntrospectedColumn, unknown[]>();
  for (const { name: table, columns } of wanted) {
    for (const column of columns)
      samples.set(column, column.isUnsupportedVector ? [] : await valuesOf(db, { table }, column.name));
  }

  // Where a column clearly holds vectors, the short arrays in other columns are taken for lists.
  const hasClearVectors = [...samples].some(
    ([column, sample]) => !mayBeLists(column, sample) && vectorFormatOf(column, sample, db.engine, undefined),
  );
  const tables = wanted.map((table) => {
    const classified = table.columns.map((column) => {
      const sample = samples.get(column)!;
      const isAsked = isSameName(overrides.vectors ?? '', `${table.name}.${column.name}`);
      const isList = hasClearVectors && mayBeLists(column, sample);
      return classify(column, sample, db.engine, isAsked ? 'vectors' : isList ? 'lists' : undefined);
    });
    const keys = [...new Set(table.unique.filter(({ length }) => length === 1).flat())];
    // In a table of word vectors, the key `token` is a word.
    const isWord = (name: string): boolean =>
      name === 'token' && name === keys[0] && classified.some(({ type }) => type === 'vector');
    const findings = classified.map((column) => (isWord(column.name) ? column : hideCredentials(column, overrides)));
    const isHidden = (key: string): boolean => findings.some((each) => each.name === key && each.credentialField);
    return { ...table, keys: keys.filter((key) => !isHidden(key)), findings };
  });
  return { db, tables, overrides, notes: [] };
}

/** Makes a column that holds credentials opaque, unless a flag names it or a path inside it. */
function hideCredentials(column: Finding, overrides: Overrides): Finding {
  const { name } = column;
  const isRequested = [...ROLES, 'key' as const, 'recordsKey' as const]
    .map((flag) => overrides[flag])
    .concat(overrides.where?.map((condition) => condition.split('=')[0]))
    .some((field) => field !== undefined && (isSameName(field, name) || splitField(field, [name])));
  const credentialField = isRequested ? undefined : findCredentialField(column);
  return credentialField === undefined ? column : { name, sample: [], type: 'opaque', credentialField };
}

/** True for a column that a contract may list. */
export const isVisible = ({ type }: Finding): boolean => type !== 'vector' && type !== 'opaque';

/** True for a column of plain values, which can be a key or be used in a selector. */
export const isPlain = (column: Finding): boolean =>
  isVisible(column) && column.type !== 'json' && column.type !== 'list';

export const columnOf = (table: Table, name: string): Finding | undefined =>
  table.findings.find((column) => column.name === name);

/** The columns of a table, followed by the values inside its JSON columns. */
export const fieldsOf = (table: Table): Finding[] => [
  ...table.findings,
  ...table.findings.flatMap(({ paths = [] }) => paths),
];

/**
 * The `types` of a contract for these columns. Of the values inside JSON, only times get a type, since they compare by
 * moment only if they have one. The type of any other may differ from row to row, which a sample cannot rule out.
 */
export function typesOf(columns: readonly Finding[]): Record<string, ColumnType> {
  const types = columns.flatMap(({ name, type, element, paths = [] }) => [
    [name, type],
    [`${name}[]`, element],
    ...paths.filter((path) => path.type === 'time').map((path) => [path.name, path.type]),
  ]);
  return Object.fromEntries(types.filter(([, type]) => type !== undefined));
}
