/** Chooses among the joins from the vectors to their records, or asks the user where the schema does not settle it. */
import type { Selector } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { shellWord } from '../terminal/shell.js';
import { findJoins, type Join, MERIT } from './joins.js';
import { countKey, noKeyError, ROWID } from './keys.js';
import { findMappings } from './mappings.js';
import { choice, named, pickOne } from './overrides.js';
import { findOwners, severalOwnersError } from './owners.js';
import { isNamedAfter, MOST_FOUND, shareFound, targetsOf } from './references.js';
import { isSameName, type Survey, type Table, valuesOf } from './survey.js';
import { hasProse } from './texts.js';
import { rowsWithVector, type VectorColumn } from './vectors.js';
import { type Mapping, viewOfJoinedKey, viewThroughMapping } from './views.js';

/**
 * If the vectors find their records by a polymorphic association, returns the joins to the table of their one type, and
 * throws if they have several types. Otherwise returns undefined.
 */
async function joinsToOwner(
  survey: Survey,
  vectors: VectorColumn,
  selector: Selector,
  best: Join | undefined,
): Promise<Join[] | undefined> {
  const { tables, overrides } = survey;
  const own = vectors.table;
  const wanted = named(tables, overrides, 'records');
  if (wanted === own || (best?.records === own && best.merit >= MERIT.ownData)) return undefined;
  for (const owner of await findOwners(survey, vectors, selector)) {
    const { key, type, types } = owner;
    const isJoined = best?.key === key && best.records !== own;
    const hasOtherKey = overrides.key
      ? !isSameName(overrides.key, key)
      : !isJoined && (best?.merit ?? 0) >= MERIT.ownData;
    const candidates = tables.filter((table) => table !== own && hasProse(table));
    const hasRecords = isJoined || wanted || candidates.length > 0 || types.some(({ table }) => table);
    if (hasOtherKey || !hasRecords) continue;
    if (types.length > 1) throw severalOwnersError(own, owner);

    const { value, table } = types[0]!;
    const isPicked = Object.hasOwn(selector, type);
    const records = wanted ?? table;
    if (!records && isPicked) {
      throw new AlgebraError('bad_option', `No table is named after ${value}, the value of ${own.name}.${type}.`, {
        hint: `Name the table of these records with --records. ${pickOne([...candidates, own].map(({ name }) => `--records ${shellWord(name)}`))}`,
      });
    }
    if (!records || (!isPicked && !wanted && (await countKey(survey, rowsWithVector(vectors, selector), key)).repeats))
      continue;
    if (table && records !== table && records.kind !== 'view') {
      const message = `${own.name}.${type} is ${value}, so these vectors belong to ${table.name}, not ${records.name}.`;
      throw new AlgebraError('bad_option', message, {
        hint: `Pass --records ${shellWord(table.name)}, or name a view.`,
      });
    }
    // The selector keeps out the vectors of any type that the app adds later.
    const typeSelector = value === null ? {} : { [type]: value as string | number };
    const joins = await findJoins(
      { ...survey, overrides: { ...overrides, key, records: records.name } },
      vectors,
      selector,
    );
    // The type is as good evidence as a foreign key. If no id matches, the test of the join reports that.
    const found = joins.map((join) => ({ ...join, typeSelector, merit: join.merit + MERIT.column }));
    if (found.length > 0 || records.keys.length === 0 || overrides.recordsKey) return found;
    return [{ key, records, recordsKey: records.keys[0]!, typeSelector, merit: MERIT.column }];
  }
  return undefined;
}

/**
 * A contract cannot join through a mapping table, so this throws with a view that does, unless the flags choose that table.
 * Returns the joins without those that bypass the mapping.
 */
async function withoutBypasses(
  survey: Survey,
  vectors: VectorColumn,
  selector: Selector,
  joins: readonly Join[],
): Promise<readonly Join[]> {
  const { db, tables, overrides, notes } = survey;
  const [own, best] = [vectors.table, joins[0]];
  const wanted = named(tables, overrides, 'records');
  const applies = ({ key, reference: { owner: map, target } }: Mapping): boolean => {
    if (overrides.key && !isSameName(overrides.key, key)) return false;
    if (wanted && wanted !== map && wanted !== target) return false;
    if (!best || best.records === map || best.records === own) return true;
    // A column that leads straight to the records needs no mapping, and a mapping may serve another table of vectors.
    return (
      best.merit < MERIT.column && (best.records === target ? best.key === key : !isNamedAfter(own.name, best.records))
    );
  };
  const mapping = (await findMappings(survey, vectors, selector)).find(applies);
  if (!mapping) return joins;

  const { owner: map, from, target, to } = mapping.reference;
  const cause = `${map.name} maps ${own.name}.${mapping.key} to ${target.name}.${to}`;
  const view = viewThroughMapping(db, vectors, mapping);
  const isMapAsked = wanted === map || (!wanted && overrides.recordsKey && best?.records === map);
  if (isMapAsked) {
    notes.push(
      `${cause}. The id of a result is its ${mapping.pointer}, and the link from ${from} has the columns of ${target.name}.`,
    );
    const recordsKey = overrides.recordsKey ? best?.recordsKey : mapping.pointer;
    return recordsKey ? [{ key: mapping.key, records: map, recordsKey, merit: MERIT.column }] : [];
  }
  throw new AlgebraError('bad_option', `${cause}, and a contract cannot join the vectors through a third table.`, {
    hint: `${view}\nTo do without a view, pass --records ${shellWord(map.name)}. Programs then read ${target.name} through a link.`,
  });
}

/**
 * Another table whose ids include the values of the join's key, as integers often do by chance, and whose row count is
 * at least as close to the number of vectors.
 */
async function findRivalTable(
  survey: Survey,
  vectors: VectorColumn,
  selector: Selector,
  { key, records }: Join,
): Promise<Table | undefined> {
  const sample = await valuesOf(survey.db, rowsWithVector(vectors, selector), key);
  if (!sample.every((value) => /^\d+$/.test(String(value)))) return undefined;
  const parents = vectors.table.columns.flatMap(({ name }) => targetsOf(vectors.table, name, survey.tables));
  const vectorCount = await survey.db.count(rowsWithVector(vectors, selector));
  const getCountGap = async ({ name }: Table): Promise<number> =>
    Math.abs((await survey.db.count({ table: name })) - vectorCount);
  for (const table of survey.tables) {
    const tableKey = table.keys[0] ?? (table.hasHiddenRowid ? ROWID : undefined);
    const isChild = table.references.some((reference) => isSameName(reference.table, records.name));
    if ([vectors.table, records, ...parents].includes(table) || isChild || tableKey === undefined) continue;
    const hasIds = (await shareFound(survey, sample, table, tableKey)) >= MOST_FOUND;
    if (hasIds && (await getCountGap(table)) <= (await getCountGap(records))) return table;
  }
  return undefined;
}

export async function chooseJoin(survey: Survey, vectors: VectorColumn, selector: Selector): Promise<Join> {
  const { overrides, notes } = survey;
  const own = vectors.table;
  const joins = await findJoins(survey, vectors, selector);
  const [join, ...others] =
    (await joinsToOwner(survey, vectors, selector, joins[0])) ??
    (await withoutBypasses(survey, vectors, selector, joins));
  const flags = ({ key, records, recordsKey }: Join): string =>
    `--key ${shellWord(key)} --records ${shellWord(records.name)}${records === own ? '' : ` --records-key ${shellWord(recordsKey)}`}`;
  if (!join && (overrides.recordsKey || (overrides.records && !isSameName(overrides.records, own.name)))) {
    const wanted = [overrides.records, overrides.recordsKey].filter(Boolean).join('.');
    throw new AlgebraError('bad_option', `No column of ${own.name} was found to hold the ids of ${wanted}.`, {
      hint: `Name the column of ids in ${own.name} with --key, and the column that it matches with --records and --records-key. In one table, the two are the same.`,
    });
  }
  if (!join) throw noKeyError(survey, vectors);
  if (others[0]?.merit === join.merit) throw choice('table of records, or key,', [join, ...others].map(flags));

  if (join.merit === 0 && !overrides.records) {
    const view = await viewOfJoinedKey(survey, own, join.key);
    if (view) {
      const hint = `${view.hint}\nTo search the vectors without their records, pass --records ${shellWord(own.name)}.`;
      throw new AlgebraError('bad_option', view.cause, { hint });
    }
    notes.push(
      `R is ${own.name} itself, since none of its columns is a unique id of another table's rows. If it has several vectors for each record, pass --key and --records, and keep one of them with --where.`,
    );
  }
  if (others.some(({ merit }) => merit > 0))
    notes.push(`R is ${join.records.name}. Others: ${others.map(flags).join(', ')}.`);
  const isConfirmed = join.records === own || join.merit >= MERIT.ownData || overrides.key || overrides.records;
  const rival = isConfirmed ? undefined : await findRivalTable(survey, vectors, selector, join);
  if (rival) {
    throw new AlgebraError(
      'bad_option',
      `Only its values suggest that ${own.name}.${join.key} holds the ids of ${join.records.name}, and they fit ${rival.name} too.`,
      { hint: `If it does, pass ${flags(join)}\nOtherwise name the right table with --records.` },
    );
  }
  return join;
}
