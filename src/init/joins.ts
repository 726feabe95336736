/** Finds the tables of records that the vectors could belong to, and weighs the evidence for each join. */
import type { Selector } from '../../dsl/contract/declarations.js';
import { COLLECTION_NAMES, findPartition, selectorOn } from './collections.js';
import { countKey, findOwnKey, keyOptions, noKeyError, ROWID } from './keys.js';
import { findNamed, named, notAnOption } from './overrides.js';
import { ownerColumnsOf } from './owners.js';
import {
  isNamedAfter,
  KEY_NAMES,
  keysUnder,
  MOST_FOUND,
  shareFound,
  singular,
  stemOf,
  targetsOf,
} from './references.js';
import { columnOf, isPlain, isSameName, isVisible, type Survey, type Table, valuesOf } from './survey.js';
import { hasProse } from './texts.js';
import { VECTOR_NAMES } from './vector-formats.js';
import { rowsWithVector, type VectorColumn } from './vectors.js';

/** The column `key` of the vectors' table holds the `recordsKey` of their records. The two tables may be the same. */
export interface Join {
  readonly key: string;
  readonly records: Table;
  readonly recordsKey: string;
  readonly merit: number;
  /** In a polymorphic association, keeps the vectors whose type is that of these records. */
  readonly typeSelector?: Selector;
}

/** The evidence for a join. The merit of a join to another table is the sum of what applies. */
export const MERIT = {
  /** The vector is in a row that has text. */
  ownText: 9,
  /** The vector is in a row that has other data, in a table that is not named as a store of vectors. */
  ownData: 2,
  /** The values of the two columns match. Integer ids often do so by chance. */
  values: 1,
  /** A foreign key, or a name such as `doc_id`, leads from one table to the other. */
  column: 4,
  /** The vectors' table is named after the records, as `vec_docs` is. */
  table: 2,
  primaryKey: 0.5,
} as const;

/** True for a table that exists to hold the vectors of another's rows. */
export function isVectorStore(table: Table): boolean {
  const describesVector = (name: string): boolean =>
    KEY_NAMES.test(name) || COLLECTION_NAMES.test(name) || ownerColumnsOf(table).some(({ type }) => type === name);
  return (
    table.kind === 'virtual' ||
    VECTOR_NAMES.test(table.name) ||
    table.findings
      .filter(isVisible)
      .every(({ name, type }) => type === 'time' || table.keys.includes(name) || describesVector(name))
  );
}

/**
 * True if a column's values could match the records' ids only by chance. Either its foreign key refers to another
 * table, or it is a plain id in a table that has another column for the link.
 */
function isSurrogate(own: Table, column: string, records: Table, tables: readonly Table[]): boolean {
  const targets = targetsOf(own, column, tables);
  if (targets.length > 0 || stemOf(column) !== '')
    return own.references.some(({ from }) => from === column) && !targets.includes(records);
  const pointedAt = own.columns.flatMap(({ name }) => targetsOf(own, name, tables));
  return (
    pointedAt.includes(records) ||
    (!isNamedAfter(own.name, records) && pointedAt.some((table) => isNamedAfter(own.name, table)))
  );
}

/** The columns by which the records refer to the vectors' table, as `items.embedding_id` does, each with its target. */
function pointersTo(own: Table, records: Table, tables: readonly Table[]): { from: string; to: string }[] {
  const ownKey = own.keys[0] ?? (own.hasHiddenRowid ? ROWID : undefined);
  return records.findings.filter(isPlain).flatMap(({ name: from }) => {
    const declared = records.references.find((reference) => reference.from === from);
    const isNamedSo = !declared && /^(?:embedding|vector|vec|emb)_?(?:row_?)?id$/i.test(from);
    const to = declared?.to ?? ownKey;
    return to && (isNamedSo || targetsOf(records, from, tables).includes(own)) ? { from, to } : [];
  });
}

/** The columns of the vectors' table that could hold the id of a record in another table. */
async function candidateKeys(survey: Survey, vectors: VectorColumn, selector: Selector): Promise<string[]> {
  const { table } = vectors;
  const rows = rowsWithVector(vectors, selector);
  const mayBeKey = (name: string): boolean =>
    KEY_NAMES.test(name) || table.unique.flat().includes(name) || table.references.some(({ from }) => from === name);
  const names = [...table.keys, ...table.findings.map(({ name }) => name).filter(mayBeKey)];
  const found = table.hasHiddenRowid && table.keys.length === 0 ? [ROWID] : [];
  for (const name of new Set(
    names.filter((each) => isPlain(columnOf(table, each)!) && !Object.hasOwn(selector, each)),
  )) {
    const { rows: total, filled, repeats } = await countKey(survey, rows, name);
    // A record may have a vector from each of several models. The user is then asked to pick one.
    const partition =
      repeats && !COLLECTION_NAMES.test(name) ? await findPartition(survey, table, rows, name) : undefined;
    if ((filled > 0 || total === 0) && (!repeats || partition?.every((column) => COLLECTION_NAMES.test(column))))
      found.push(name);
  }
  return found;
}

/** The joins from these columns of the vectors' table to one other table. */
async function joinsTo(
  survey: Survey,
  vectors: VectorColumn,
  keys: readonly string[],
  records: Table,
): Promise<Join[]> {
  const { db, tables, overrides } = survey;
  const own = vectors.table;
  const recordsKey = overrides.recordsKey && findNamed(keyOptions(records), overrides.recordsKey)?.name;
  const isNamed = isNamedAfter(own.name, records);
  const pointers = pointersTo(own, records, tables);
  const joins: Join[] = [];
  for (const key of keys) {
    const declared = own.references.find(({ from, table }) => from === key && isSameName(table, records.name));
    const back = declared ? [] : pointers.filter(({ to }) => isSameName(to, key)).map(({ from }) => from);
    const isAsked = Boolean(overrides.key || overrides.records || recordsKey);
    // Rows that refer to a table with data of its own are its children, as reviews are of products.
    if (back.length > 0 && !isVectorStore(own) && !isAsked) continue;
    if (back.length === 0 && !overrides.key && isSurrogate(own, key, records, tables)) continue;

    const isTarget = targetsOf(own, key, tables).includes(records);
    const mayUseRowid = records.hasHiddenRowid && (own.kind === 'virtual' || isNamed || isTarget || isAsked);
    const recordsKeys = keysUnder(records, selectorOn(survey, records));
    const target = recordsKey || (declared && findNamed(records.findings, declared.to ?? records.keys[0] ?? '')?.name);
    const usual = [
      ...recordsKeys,
      ...(columnOf(records, key) ? [key] : []),
      ...(isTarget && columnOf(records, 'id') ? ['id'] : []),
    ];
    const theirs = target
      ? [target]
      : back.length > 0
        ? back
        : [...new Set([...usual, ...(mayUseRowid ? [ROWID] : [])])];
    const sample = await valuesOf(db, rowsWithVector(vectors, selectorOn(survey, own)), key);
    const before = joins.length;
    for (const other of theirs) {
      // The hidden rowid is a last resort, for a table none of whose columns matches.
      if (other === ROWID && joins.length > before) continue;
      // Both tables may have a column such as tenant_id, which identifies neither's rows.
      const isSameId =
        other === key && stemOf(key) !== '' && (!COLLECTION_NAMES.test(key) || records.keys.includes(key));
      const byColumn = isTarget || back.includes(other) || isSameId;
      const isForced =
        declared ||
        (overrides.key && recordsKey) ||
        records.references.some(({ from }) => from === other && back.includes(from));
      const share = isForced ? 1 : await shareFound(survey, sample, records, other);
      // Where the names agree, a poor match only means that many records were deleted.
      if (share < MOST_FOUND && !(share > 0 && (byColumn || isNamed || isAsked))) continue;
      const evidence = [byColumn && MERIT.column, isNamed && MERIT.table, other === recordsKeys[0] && MERIT.primaryKey];
      const merit = evidence.reduce<number>(
        (sum, each) => sum + (each || 0),
        MERIT.values * Math.min(share / MOST_FOUND, 1),
      );
      joins.push({ key, records, recordsKey: other, merit });
    }
  }
  return joins;
}

/** True for a table that has text, or that names and foreign keys connect with a store of vectors. */
function mayBeRecords(own: Table, table: Table, tables: readonly Table[]): boolean {
  if (hasProse(table) || pointersTo(own, table, tables).length > 0) return true;
  const words = own.name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toLowerCase();
  const isNamed = [singular(table), table.name.toLowerCase()].some((name) => `_${words}_`.includes(`_${name}_`));
  const isTarget = own.columns.some(
    ({ name }) => !COLLECTION_NAMES.test(name) && targetsOf(own, name, tables).includes(table),
  );
  return isVectorStore(own) && (isNamed || isTarget);
}

/** The candidate joins that agree with the flags, best first. */
export async function findJoins(survey: Survey, vectors: VectorColumn, selector: Selector): Promise<Join[]> {
  const { tables, overrides } = survey;
  const own = vectors.table;
  const key = named(keyOptions(own), overrides, 'key')?.name;
  const wanted = named(tables, overrides, 'records');
  const considered = wanted ? [wanted] : tables.filter((table) => table === own || mayBeRecords(own, table, tables));
  const hasRecordsKey = (table: Table): boolean =>
    !overrides.recordsKey || Boolean(findNamed(keyOptions(table), overrides.recordsKey));
  if (!considered.some(hasRecordsKey))
    throw notAnOption('--records-key', overrides.recordsKey!, considered.flatMap(keyOptions));

  const joins: Join[] = [];
  if (considered.includes(own) && hasRecordsKey(own)) {
    const recordsKey = named(keyOptions(own), overrides, 'recordsKey')?.name;
    const ownKey = key ?? recordsKey ?? (await findOwnKey(survey, own, rowsWithVector(vectors, selector), selector));
    const merit = hasProse(own) ? MERIT.ownText : isVectorStore(own) ? 0 : MERIT.ownData;
    if (ownKey && (recordsKey ?? ownKey) === ownKey)
      joins.push({ key: ownKey, records: own, recordsKey: ownKey, merit });
    else if (!ownKey && merit === MERIT.ownText) throw noKeyError(survey, vectors);
  }
  const others = considered.filter((table) => table !== own && hasRecordsKey(table));
  if (others.length === 0 || joins[0]?.merit === MERIT.ownText) return joins;
  const keys = key ? [key] : await candidateKeys(survey, vectors, selector);
  for (const records of others) joins.push(...(await joinsTo(survey, vectors, keys, records)));
  return joins.sort((a, b) => b.merit - a.merit);
}
