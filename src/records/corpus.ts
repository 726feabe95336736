// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import type { Id } from '../../compiler/values/rows.js';
import { refuseExtra } from '../../dsl/builder/arity.js';
import { copyData } from '../../dsl/builder/copy.js';
import { type IdOf, type Operands, operands } from '../../dsl/builder/operands.js';
import { Corpus } from '../api/corpus.js';
import { checkOptions } from '../api/options.js';
import { Session } from '../api/session.js';
import { badInput } from '../indexing/input.js';
import {
  checkRecordsOptions,
  type RecordsOptions,
  UPSERT_OPTIONS,
  type UpsertOptions,
  type UpsertReport,
} from './options.js';
import { type Platform, RecordStore } from './store.js';
import type { RecordsContract } from './types.js';

/**
 * `R` gives a column for any name, because the type of the records may have a field that none of them has had yet. A run
 * refuses a column that does not exist by then.
 */
function liveOperands(store: RecordStore): object {
  const { E, R } = store.contract.operands;
  const relationOf = (columns: readonly string[]): object => operands({ ...(E && { E }), R: { ...R, columns } }).R;
  const listed = (): object => relationOf(store.contract.operands.R.columns);
  const columns = new Proxy<object>(
    {},
    {
      get: (_, name) => (typeof name === 'string' ? Reflect.get(relationOf([name]), name) : undefined),
      has: (_, name) => Object.hasOwn(listed(), name),
      ownKeys: () => Object.keys(listed()),
      getOwnPropertyDescriptor(_, name) {
        const own = Object.getOwnPropertyDescriptor(listed(), name);
        return own && { ...own, configurable: true };
      },
    },
  );
  return Object.freeze({ R: columns, ...(E && operands({ E })) });
}

/** What a corpus in memory has besides the members of any corpus. */
interface Writable<T, Key> {
  /** Each thing that was assumed, renamed or left out when the first records were read. */
  readonly notes: readonly string[];
  /**
   * Adds records, and replaces those whose ids exist. It stores all of them or none. A text that a record already has is
   * not embedded again.
   *
   * @example await (await fromRecords([{ id: 1, text: 'Ties go by id.' }])).upsert([{ id: 2, text: 'Ranks count from 1.' }]);
   */
  upsert(records: Iterable<T>, options?: UpsertOptions): Promise<UpsertReport>;
  /**
   * Deletes records, and returns how many there were.
   *
   * @example await (await fromRecords([{ id: 1, text: 'Ties go by id.' }])).delete([1]);
   */
  delete(ids: readonly Key[]): Promise<number>;
}

/**
 * An intersection is compared member by member, so it needs these operands too if it is to be assigned to `Corpus`.
 * Their index signature would give `E` a type even where `C` has no matrix.
 */
type AsPlainCorpus<C> = Pick<Corpus, 'operands'> &
  ('E' extends keyof C ? unknown : { readonly operands: { readonly E: undefined } });

/**
 * A corpus of records of the type `T` that is held in memory. `fromRecords` makes one.
 *
 * @example const notes: MemoryCorpus<{ id: number; text: string }> = await fromRecords([{ id: 1, text: 'Ties go by id.' }]);
 */
export type MemoryCorpus<T extends object, C = RecordsContract<T>> = Corpus<C> &
  Writable<T, IdOf<C, Id>> &
  AsPlainCorpus<C>;

function writesTo(store: RecordStore, notes: readonly string[]): Writable<unknown, unknown> {
  return {
    notes,
    async upsert(records, options = {}) {
      refuseExtra('upsert', arguments, 2, 'Pass the records as one list, as in upsert([a, b]).');
      checkOptions(options, UPSERT_OPTIONS);
      return store.upsert(records, options);
    },
    async delete(ids) {
      refuseExtra('delete', arguments, 1, "Pass the ids as one list, as in delete(['a', 'b']).");
      if (!Array.isArray(ids) || !ids.every((id) => ['string', 'number', 'bigint'].includes(typeof id)))
        throw badInput('delete', 'this is not a list of ids', "Write delete(['a']).");
      return store.delete([...ids]);
    },
  };
}

/** @internal */
export async function corpusInMemory<T extends object, C>(
  platform: Platform,
  records: Iterable<T>,
  given: RecordsOptions,
): Promise<MemoryCorpus<T, C>> {
  checkRecordsOptions(given);
  // A model or a reranker may keep state in its own object, so those are not copied.
  const options = { ...copyData(given), embed: given.embed, rerankers: given.rerankers };
  const store = new RecordStore(options, platform);
  const { notes } = await store.upsert(records, options);
  const corpus = new Corpus<C>(new Session(store.connection), liveOperands(store) as Operands<C>);
  return Object.assign(corpus, writesTo(store, notes)) as MemoryCorpus<T, C>;
}
