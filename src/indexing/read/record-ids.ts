/** Restores the integer ids of a file that has them as `1.0` and `2.0`, and rejects ids that have lost digits. */
import { badInput, ID_FIELDS, type Input, nameKey, type RawRecord, shown } from '../input.js';
import { typeSetting } from '../option-names.js';
import type { InputOptions } from '../options.js';
import { isIntegerId, isRoundedId, parseFloatId, ROUNDED_ID_HINT } from './numeric-ids.js';

/**
 * @param rereadRecords Reads the input again. It is called only if an id is written as a floating-point number.
 * @param isStoredId Whether an earlier run stored this id from this input. Another spelling would duplicate its record.
 */
export async function* normalizeIds(
  { form, records }: Input,
  rereadRecords: () => Input['records'],
  isStoredId: (id: string) => boolean,
  options: InputOptions,
): AsyncGenerator<RawRecord> {
  const idKeys = options.id ? [nameKey(options.id)] : ID_FIELDS;
  const isTypedAsText = Object.entries(options.types ?? {}).some(
    ([name, type]) => type === 'text' && idKeys.includes(nameKey(name)),
  );
  if (options.id === false || isTypedAsText) return yield* records;

  let idName: string | undefined;
  let isFirstRecord = true;
  let hasIntegerIds: boolean | undefined;
  const getId = ({ fields, key }: RawRecord): unknown =>
    idName === undefined ? key : fields.find(([name]) => name === idName)?.[1];

  async function checkIntegerIds(): Promise<boolean> {
    for await (const record of rereadRecords()) {
      options.signal?.throwIfAborted();
      const id = String(getId(record) ?? '');
      // With `prune`, the record with the stored spelling is deleted.
      if (!isIntegerId(id) || (!options.prune && parseFloatId(id) && isStoredId(id))) return false;
    }
    return true;
  }

  for await (const record of records) {
    if (isFirstRecord && !record.problem) {
      idName = idKeys.map((key) => record.fields.find(([name]) => nameKey(name) === key)?.[0]).find(Boolean);
      isFirstRecord = false;
    }
    const id = getId(record);
    if (isRoundedId(id)) {
      const problem = `the id ${shown(id)} has lost digits as a floating-point number`;
      const textHint =
        typeof id === 'string' ? ` To keep it as written, pass ${typeSetting(idName ?? 'id', 'text')}.` : '';
      if (!options.skipBadRows) throw badInput(record.place, problem, ROUNDED_ID_HINT + textHint);
      yield { ...record, problem };
      continue;
    }
    // A cell and a key have no type. A string in JSON or Parquet is declared as text, and stays as it is.
    const integerId = typeof id === 'string' && (form === 'cells' || idName === undefined) && parseFloatId(id);
    if (integerId) hasIntegerIds ??= await checkIntegerIds();
    if (!integerId || !hasIntegerIds) yield record;
    else if (idName === undefined) yield { ...record, key: integerId };
    else yield { ...record, fields: record.fields.map((field) => (field[0] === idName ? [idName, integerId] : field)) };
  }
}
