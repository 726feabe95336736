/** Tests a join on every row: each key must be unique and not NULL, and the vectors must find their records. */

import { decodeVector } from '../../compiler/values/stored-vector.js';
import type { Selector } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Rows } from '../engines/introspection.js';
import { shellWord } from '../terminal/shell.js';
import { COLLECTION_NAMES, exampleFlags, findPartition } from './collections.js';
import type { Join } from './joins.js';
import { countKey, ROWID, repeatedKeyError } from './keys.js';
import { keysUnder } from './references.js';
import type { Survey, Table } from './survey.js';
import { rowsWithVector, type VectorColumn } from './vectors.js';
import { viewWithVectors } from './views.js';

export interface Coverage {
  readonly records: number;
  readonly vectors: number;
  readonly recordsWithoutVector: number;
  readonly vectorsWithoutRecord: number;
}

/** A record and its vector, read without the contract. */
export interface Example {
  readonly id: unknown;
  readonly vector: Float32Array;
}

function noteWeakKey({ notes }: Survey, table: Table, key: string, selector: Selector): void {
  if (key === ROWID && table.hasHiddenRowid) {
    notes.push(`The ids are the rowids of ${table.name}, which VACUUM may change.`);
  } else if (!keysUnder(table, selector).includes(key)) {
    const rest = table.unique.find((columns) => columns.includes(key))?.filter((column) => column !== key);
    if (rest)
      notes.push(
        `${table.name}.${key} is unique now, but its constraint includes ${rest.join(' and ')}. If an id comes to repeat, searches fail. To prevent that, pass ${rest.map((column) => `--where ${shellWord(`${column}=VALUE`)}`).join(' ')}.`,
      );
  }
}

export async function testJoin(
  survey: Survey,
  vectors: VectorColumn,
  { key, records, recordsKey }: Join,
  selectors: { readonly vectors: Selector; readonly records: Selector },
): Promise<{ coverage: Coverage; example: Example | undefined }> {
  const { db, notes } = survey;
  const own = vectors.table;
  const vectorRows = rowsWithVector(vectors, selectors.vectors);
  const recordRows: Rows = { table: records.name, selector: selectors.records };

  const ofVectors = await countKey(survey, vectorRows, key);
  if (ofVectors.rows > 0 && ofVectors.filled === 0) {
    throw new AlgebraError('bad_option', `${own.name}.${key} is NULL in every row, so it cannot be the id.`, {
      hint: 'Name another column with --key.',
    });
  }
  if (ofVectors.repeats) throw await repeatedKeyError(survey, vectors, vectorRows, key);
  const ofRecords = await countKey(survey, recordRows, recordsKey);
  if (ofRecords.repeats && records === own) throw await repeatedKeyError(survey, vectors, recordRows, key);
  if (ofRecords.repeats) {
    const partition = await findPartition(survey, records, recordRows, recordsKey);
    if (partition?.every((column) => COLLECTION_NAMES.test(column))) {
      throw new AlgebraError(
        'bad_option',
        `${records.name}.${recordsKey} repeats: it is unique only together with ${partition.join(' and ')}.`,
        { hint: `Pick one value of each, as with ${await exampleFlags(survey, records, partition)}.` },
      );
    }
    throw new AlgebraError(
      'bad_option',
      `${records.name}.${recordsKey} repeats, so several records would share one id and one vector.`,
      {
        hint: `Keep one record for each id with --where column=value, or give each record its own copy of the vector. ${viewWithVectors(db, vectors, key, records, recordsKey)}`,
      },
    );
  }

  const joined: Rows =
    records === own
      ? { ...vectorRows, filled: [...vectorRows.filled!, key] }
      : { ...vectorRows, matching: { column: key, rows: recordRows, key: recordsKey } };
  const matched = records === own ? ofVectors.filled : await db.count(joined);
  if (ofVectors.rows > 0 && matched === 0) {
    throw new AlgebraError(
      'bad_option',
      `No value of ${own.name}.${key} is in ${records.name}.${recordsKey}, so no vector has a record.`,
      {
        hint: 'Name the columns that hold the same ids with --key, --records and --records-key.',
      },
    );
  }

  if (ofVectors.rows === 0) notes.push(`${vectors.name} holds no vectors yet, so no search could be tried.`);
  if (ofRecords.filled < ofRecords.rows)
    notes.push(
      `${records.name}.${recordsKey} is NULL in ${ofRecords.rows - ofRecords.filled} of ${ofRecords.rows} rows, which no program can find.`,
    );
  noteWeakKey(survey, records, recordsKey, selectors.records);
  const primary = records.keys[0];
  if (records !== own && primary !== undefined && primary !== recordsKey)
    notes.push(
      `The id of a result is its ${recordsKey}, not its ${primary}, because the vectors have that as their key. To get ${primary} instead, join the tables. ${viewWithVectors(db, vectors, key, records, recordsKey)}`,
    );

  const sample = await db.sampleVectors(joined, key, vectors.column.name);
  const examples = sample.map(([id, stored]) => ({ id, vector: decodeVector(stored) }));
  return {
    coverage: {
      records: ofRecords.rows,
      vectors: ofVectors.rows,
      recordsWithoutVector: ofRecords.rows - matched,
      vectorsWithoutRecord: ofVectors.rows - matched,
    },
    example: examples.find((each): each is Example => typeof each.vector !== 'string' && each.vector.some(Boolean)),
  };
}
