/** Changes to records that are already stored: a patch to one of them, and the deletion of those in a mask. */
import pRetry from 'p-retry';
import { assertMaskFilters } from '../../compiler/check/constant-masks.js';
import type { Warning } from '../../compiler/values/warning.js';
import type { Mask } from '../../dsl/builder/expressions.js';
import { rows } from '../../dsl/builder/listing.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { type Corpus, sessionOf } from '../api/corpus.js';
import { isObject } from '../api/options.js';
import { firstValue, type SqliteDriver } from '../engines/sqlite/driver.js';
import type { Destination } from './destination.js';
import type { Field } from './fields.js';
import { badInput, type Input, missingRecord, nameKey, shown, VECTOR_FIELDS } from './input.js';
import { hasIndex } from './meta.js';
import { addDerivedText, type RecordRow } from './text-fields.js';
import { inWriteTransaction, type TransactionGate } from './transaction.js';

const ATTEMPTS = 5;

export const isId = (id: unknown): boolean => ['string', 'number', 'bigint'].includes(typeof id);

/** The input for `update`. It has only what changes, so a text that is already stored is left out. */
export function patchInput(database: SqliteDriver, givenId: unknown, patch: unknown): Input {
  const usage = "Write update('a', { text }).";
  if (!isId(givenId)) throw badInput('update', `the first argument, ${shown(givenId)}, is not an id`, usage);
  if (!isObject(patch)) throw badInput('update', 'the second argument is not an object of fields', usage);
  const id = String(givenId);
  const place = `the update of ${shown(id)}`;
  const query = 'select * from algebra_records where id = ?';
  const stored = hasIndex(database) ? database.prepare<RecordRow>(query).get([id]) : undefined;
  if (!stored) throw missingRecord(id);

  const changes = Object.entries(patch).filter(([name, value]) => {
    const key = nameKey(name);
    if (value === undefined) return false;
    if (key === 'id' && String(value) !== id)
      throw badInput(place, 'an id cannot change', 'Upsert a new record, and delete this one.');
    if (key === 'text' && value !== null && typeof value !== 'string')
      throw badInput(place, `text is ${shown(value)}`, 'Give a string, or null to remove the text.');
    if (VECTOR_FIELDS.includes(key) && value === null)
      throw badInput(
        place,
        `${name} is null`,
        'Leave it out. To embed the text in place of a given vector, upsert the record.',
      );
    return key !== 'id' && !(key === 'text' && value === stored.text);
  });
  const hasText = (entries: readonly Field[]): boolean => entries.some(([name]) => nameKey(name) === 'text');
  const fields = hasText(changes) ? changes : addDerivedText(database, stored, changes, place);
  return {
    ...{ name: place, origin: '', form: 'values', mirrored: false, isFromCode: true },
    patch: { hasText: hasText(fields), ...(hasText(fields) && !hasText(changes) && { baseText: stored.text }) },
    records: [{ place, fields: [['id', id], ...fields] }],
  };
}

/** Changes with each write of this connection, and each commit of another. */
function versionOf(database: SqliteDriver): string {
  return ['pragma data_version', 'select total_changes()'].map((sql) => firstValue(database.prepare(sql))).join();
}

/** The warnings that say that a mask may not hold the records that were meant. */
const DOUBTS: readonly Warning['code'][] = ['doubtful', 'missing_ids', 'empty_operand', 'unknown_words'];

function refuseDoubts(warnings: readonly Warning[], count: number): void {
  const doubt = warnings.find(({ code }) => DOUBTS.includes(code));
  if (!doubt) return;
  const records = count === 1 ? '1 record' : `${count} records`;
  throw new AlgebraError('bad_argument', `The mask would delete ${records}, and may be a mistake. ${doubt.message}`, {
    hint: `Nothing has been deleted. ${doubt.hint} To delete those records anyway, list them with corpus.run(rows(mask)), and delete them by their ids.`,
  });
}

/**
 * Deletes the records of a mask in one transaction. The mask is evaluated before that begins, since it may have to wait
 * for an embedder. So it is evaluated again if anything has been written in between.
 */
export async function deleteWhere(
  destination: Destination,
  corpus: Corpus,
  mask: Mask,
  gate: TransactionGate,
): Promise<number> {
  const { database } = destination;
  assertMaskFilters(
    { kind: 'support', input: sessionOf(corpus).check(rows(mask)) },
    sessionOf(corpus).schema.records,
    'delete would remove every record',
    'To delete every record, list them with corpus.run(rows()), and pass their ids.',
  );
  const conflict = new AlgebraError(
    'busy',
    `${database.name} changed during each of ${ATTEMPTS} attempts to delete by a mask.`,
    {
      hint: 'Nothing has been deleted. Try again.',
    },
  );
  const attemptDelete = async (): Promise<number> => {
    const version = await gate.pass(() => versionOf(database));
    const found = await corpus.run(rows(mask));
    const ids = found.rows.map(({ id }) => String(id));
    if (ids.length > 0) refuseDoubts(found.warnings, ids.length);
    const deleted = await gate.pass(() =>
      inWriteTransaction(database, () => (versionOf(database) === version ? destination.remove(ids) : undefined)),
    );
    if (deleted === undefined) throw conflict;
    return deleted;
  };
  return pRetry(attemptDelete, {
    retries: ATTEMPTS - 1,
    minTimeout: 0,
    shouldRetry: ({ error }) => error === conflict,
  });
}
