/** Finds the keyword index of the records, and the column by which its rows lead to them. */

import { shellWord } from '../terminal/shell.js';
import type { Join } from './joins.js';
import { isNamedAfter, KEY_NAMES, MOST_FOUND, shareFound } from './references.js';
import { firstOf } from './roles.js';
import { type Survey, type Table, valuesOf } from './survey.js';
import { textsOf } from './texts.js';

/** True if a column of the index holds a copy of a column of the records. */
async function hasCopiedText(survey: Survey, records: Table, index: string): Promise<boolean> {
  const texts = textsOf(records).filter(({ leaf, score }) => leaf === undefined && score >= 1);
  for (const column of records.indexColumns?.[index]?.filter((name) => !KEY_NAMES.test(name)) ?? []) {
    const sample = (await valuesOf(survey.db, { table: index }, column)).filter((value) => typeof value === 'string');
    for (const { name } of sample.length > 0 ? texts : [])
      if ((await shareFound(survey, sample, records, name)) >= MOST_FOUND) return true;
  }
  return false;
}

/** True if the index belongs to these records, judged by its content table, its name or its text. */
async function isOwn(survey: Survey, records: Table, index: string): Promise<boolean> {
  // notes_fts belongs to notes, but notes_comments_fts, with one more word, probably belongs to another table.
  const isNamed = isNamedAfter(index, records) && index.split('_').length <= records.name.split('_').length + 1;
  return !records.indexColumns?.[index] || isNamed || hasCopiedText(survey, records, index);
}

/**
 * An index that stores its own copy of the text may have different rowids from the records, and a column for their ids.
 * If there is none, `kw` tests the rowids during the trial of the contract.
 */
async function findKeyColumn(survey: Survey, { records, recordsKey }: Join, fts: string): Promise<string | undefined> {
  const columns = records.indexColumns?.[fts] ?? [];
  if (columns.includes(recordsKey)) return undefined;
  for (const column of columns.filter((each) => KEY_NAMES.test(each))) {
    const sample = await valuesOf(survey.db, { table: fts }, column);
    const isUnique = new Set(sample).size === sample.length;
    if (isUnique && (await shareFound(survey, sample, records, recordsKey)) >= MOST_FOUND) return column;
  }
  return undefined;
}

export async function findKeywordIndex(
  survey: Survey,
  join: Join,
  hasText: boolean,
): Promise<{ fts?: string; ftsKey?: string }> {
  const { db, overrides, notes } = survey;
  const { records } = join;
  // On PostgreSQL the last candidate is a text search configuration, which needs a text to apply to.
  const candidates = db.engine === 'postgres' && !hasText ? records.indexes.slice(0, -1) : records.indexes;
  const own: string[] = [];
  for (const index of overrides.fts === undefined ? candidates : []) {
    if (await isOwn(survey, records, index)) own.push(index);
    else
      notes.push(
        `${index} does not seem to hold the text of ${records.name}. If it does, pass --fts ${shellWord(index)}.`,
      );
  }
  const fts = overrides.fts ?? firstOf(survey, 'fts', own);
  return fts === undefined ? {} : { fts, ftsKey: await findKeyColumn(survey, join, fts) };
}
