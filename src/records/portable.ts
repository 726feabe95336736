import { refuseExtra } from '../../dsl/builder/arity.js';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { KERNEL_DEFAULTS, withDefaults } from '../api/options.js';
import type { ContractForEmbedder } from '../indexing/record-types.js';
import { corpusInMemory, type MemoryCorpus } from './corpus.js';
import type { RecordsOptions } from './options.js';
import type { Platform } from './store.js';
import type { GivenTypes, RecordsContract } from './types.js';

function needsNode(feature: string, hint: string): never {
  throw new AlgebraError('bad_option', `algebraic-retrieval/memory has no ${feature}.`, {
    hint: `${hint} On Node, import fromRecords from 'algebraic-retrieval'.`,
  });
}

const noThreads = (): never => needsNode('threads', 'To keep a page responsive, make the corpus in a worker.');

/** A page's content security policy may forbid WebAssembly. This tries an empty module, which is only its header. */
function mayCompileWasm(): boolean {
  try {
    return Boolean(new WebAssembly.Module(new TextEncoder().encode('\0asm\x01\0\0\0')));
  } catch {
    return false;
  }
}

/** With one thread, the kernel's memory is not shared, so a page needs no cross-origin isolation. */
const ANYWHERE: Platform = {
  models: ({ kind }) => needsNode(`${kind} embedder`, 'Pass a function or a model as embed.'),
  kernel: (given) =>
    (given.threads ?? 1) > 1
      ? noThreads()
      : { ...withDefaults({ ...KERNEL_DEFAULTS, simd: mayCompileWasm() }, given), spawnWorker: noThreads },
};

/**
 * Makes a corpus from an array of objects, in a browser or anywhere else. It has the relation `R`, whose columns are typed
 * from the records, and the matrix `E`. The records are copied.
 *
 * @example await (await fromRecords([{ id: 1, text: 'Ties go by id.' }])).run(top(10, kw('ties')));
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
  return corpusInMemory(ANYWHERE, records, options);
}
