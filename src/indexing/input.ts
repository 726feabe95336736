/** The form in which the reader of each format hands its records to the indexer. */
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';

export interface RawRecord {
  /** The file and line, for a message. */
  readonly place: string;
  /** The fields, under the names that the input gives them. */
  readonly fields: readonly (readonly [name: string, value: unknown])[];
  /** Why the row could not be read, if it could not. */
  readonly problem?: string;
  /** The origin of a chunk's own file, where the input is a folder. */
  readonly origin?: string;
  /** The key under which the input lists the record. It is the id if no field is. */
  readonly key?: unknown;
}

export interface Patch {
  /** True if the patch changes or removes the text. */
  readonly hasText: boolean;
  /** The stored text from which the new one was derived, if it was. */
  readonly baseText?: string | null;
}

export interface Input {
  readonly name: string;
  /**
   * Identifies the file or table. It is stored with each record, so that a later run can find the records that came
   * from the same input. It is empty for a stream, and for records that are given to `upsert`.
   */
  readonly origin: string;
  /** For an input whose records have their own origins: true if it yields all the records of the given origin. */
  readonly covers?: (origin: string) => boolean;
  /**
   * `cells` are strings whose types must be inferred, as in CSV. `values` already have types, as in JSON. `chunks` are
   * the pieces into which the indexer cuts a document.
   */
  readonly form: 'cells' | 'values' | 'chunks';
  /** If true, stored records that came from this input and are no longer in it are deleted. */
  readonly mirrored: boolean;
  /** The field to use as the id if none is named id. */
  readonly key?: string | undefined;
  readonly delimiter?: string;
  /** What the ids of numbered rows start with, if not the file's name. */
  readonly label?: string;
  /** True if its files were chosen from a folder. */
  readonly isInFolder?: boolean;
  /** True for the records of `upsert`. */
  readonly isFromCode?: boolean;
  /** Set for `update`, whose one record has only the fields that change. */
  readonly patch?: Patch;
  readonly records: AsyncIterable<RawRecord> | Iterable<RawRecord>;
}

export function badInput(place: string, problem: string, hint: string): AlgebraError {
  return new AlgebraError('bad_input', `${place}: ${problem}.`, { hint });
}

export function missingRecord(id: string): AlgebraError {
  return badInput('update', `there is no record with the id ${shown(id)}`, 'To add a record, call upsert.');
}

export function recordOf(place: string, value: unknown): RawRecord {
  const isRecord = typeof value === 'object' && value !== null && !Array.isArray(value);
  return isRecord ? { place, fields: Object.entries(value) } : { place, fields: [], problem: 'this is not an object' };
}

export function shown(value: unknown): string {
  if (typeof value === 'object' && value !== null && !(value instanceof Date))
    return Array.isArray(value) ? '[…]' : '{…}';
  return excerpt(typeof value === 'string' ? JSON.stringify(value) : String(value));
}

/** `Pub Date` and ` PUB_DATE` become `pub_date`, which a program can write bare. `imageId` stays as it is. */
export function columnName(written: string): string {
  const name = written
    .normalize('NFC')
    .replace(/[\p{Cc}\p{Cf}]/gu, ' ')
    .trim();
  return /^[a-z][a-zA-Z\d]*$/.test(name) ? name : name.toLowerCase().replace(/\s+/g, '_');
}

/** A key that is equal for two names of the same column. SQLite ignores case in column names. */
export const nameKey = (written: string): string => columnName(written).toLowerCase();

/** Result rows and the index's own tables use these names, so a field with one of them is stored with a prefix. */
export const RESERVED = /^(?:id|text|score|rank|breakdown|rowid|_rowid_|oid|algebra_.*)$/;

/** MongoDB, Elasticsearch and BEIR call the id _id, and LlamaIndex calls it id_. */
export const ID_FIELDS = ['id', '_id', 'id_'];
export const VECTOR_FIELDS = ['vector', 'embedding', 'embeddings'];
