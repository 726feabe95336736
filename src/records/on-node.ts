import { setMaxListeners } from 'node:events';
import { refuseExtra } from '../../dsl/builder/arity.js';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { MODELS } from '../embed/models.js';
import type { ContractForEmbedder } from '../indexing/record-types.js';
import { kernelOnNode } from '../platform/kernel-options.js';
import { corpusInMemory, type MemoryCorpus } from './corpus.js';
import type { RecordsOptions } from './options.js';
import type { Platform } from './store.js';
import type { GivenTypes, RecordsContract } from './types.js';

const NODE: Platform = { models: MODELS, kernel: kernelOnNode, allowListeners: (signal) => setMaxListeners(0, signal) };

/**
 * Makes a corpus from an array of objects, with no database. It has the relation `R`, whose columns are typed from the
 * records, and the matrix `E`. The records are copied.
 *
 * @example
 * const notes = await fromRecords([{ id: 1, text: 'Ties go by id.', year: 2026 }]);
 * const { rows } = await notes.run(notes.operands.R.year.gte(2020).restrict(kw('ties')), { select: ['text'] });
 */
export async function fromRecords<
  T extends object,
  const Id extends string | false = string | false,
  const Text extends string | readonly string[] = string | readonly string[],
  const Vector extends string | false = string | false,
  const Types extends GivenTypes = GivenTypes,
  Kind extends EmbedderDeclaration['kind'] = EmbedderDeclaration['kind'],
>(
  records: Iterable<T>,
  options: RecordsOptions<Id, Text, Vector, Types, Kind> = {},
): Promise<MemoryCorpus<T, ContractForEmbedder<RecordsContract<T, Id, Text, Vector, Types>, Kind>>> {
  // biome-ignore lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.
  refuseExtra('fromRecords', arguments, 2, 'Pass the records as one list, and then the options as one object.');
  return corpusInMemory(NODE, records, options);
}
