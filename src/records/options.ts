import type { KernelOptions } from '../../compiler/vector/vector-index.js';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { type Check, checkOpenOptions, checkOptions, OPEN_OPTIONS, type OpenOptions, TEXT } from '../api/options.js';
import { BUILT_IN_KINDS, isBuiltIn } from '../embed/declaration.js';
import type { EmbedSource } from '../embed/embedder.js';
import { MAX_LSA_DIMENSIONS } from '../embed/lsa/model.js';
import {
  type Fields,
  INDEX_OPTIONS,
  INPUT_OPTIONS,
  type IndexOptions,
  type IndexReport,
  type InputOptions,
} from '../indexing/options.js';
import type { GivenTypes } from './types.js';

/**
 * The options of `upsert` on a corpus in memory.
 *
 * @example const options: UpsertOptions = { onProgress: ({ done, total }) => console.log(done, total) };
 */
export interface UpsertOptions {
  /** Aborting it leaves the corpus as it was. */
  readonly signal?: AbortSignal;
  /** Called after each call of the embedder, with the number of texts that have been embedded and that need to be. */
  readonly onProgress?: (progress: { done: number; total: number }) => void;
}

/**
 * What an `upsert` on a corpus in memory did.
 *
 * @example const describe = ({ added, updated, embedded }: UpsertReport) => `${added + updated} stored, ${embedded} embedded`;
 */
export type UpsertReport = Pick<IndexReport, 'added' | 'updated' | 'embedded' | 'notes'>;

/**
 * The options of `fromRecords`. Each has the meaning and the default that it has for an index or for `open`.
 *
 * @example const options: RecordsOptions = { id: 'sku', text: ['title', 'body'], tokenizer: 'trigram' };
 */
export interface RecordsOptions<
  Id extends string | false = string | false,
  Text extends string | readonly string[] = string | readonly string[],
  Vector extends string | false = string | false,
  Types extends GivenTypes = GivenTypes,
  Kind extends EmbedderDeclaration['kind'] = EmbedderDeclaration['kind'],
> extends Omit<OpenOptions<EmbedSource>, 'extensionPath' | 'kernel'>,
    Pick<IndexOptions<Fields, EmbedSource, Kind>, 'embedder' | 'batchSize' | 'tokenizer'>,
    Pick<InputOptions, 'time' | 'group' | 'position' | 'dateOrder' | 'decimal' | 'duplicates'>,
    UpsertOptions {
  /** The field or path that holds the id. The default is `id`, `_id` or `id_`. False numbers the records from 0. */
  readonly id?: Id;
  /** The field or path that holds the text, or several to join. The default is `text`. */
  readonly text?: Text;
  /** The field or path that holds a vector. The default is `vector`, `embedding` or `embeddings`. False leaves that out. */
  readonly vector?: Vector;
  /** The type of a field or a path, where the inferred one is wrong, or where no record has the field yet. */
  readonly types?: Types;
  /** The default `memoryBudget` is 0, since the records already hold the vectors. */
  readonly kernel?: Partial<KernelOptions>;
}

const { extensionPath: _, ...SEARCH_OPTIONS } = OPEN_OPTIONS;
const { embedder, batchSize, tokenizer } = INDEX_OPTIONS;
const { id, text, vector, types, time, group, position, dateOrder, decimal, duplicates } = INPUT_OPTIONS;

export const UPSERT_OPTIONS: Record<keyof UpsertOptions, Check> = {
  signal: INPUT_OPTIONS.signal,
  onProgress: INPUT_OPTIONS.onProgress,
};

const RECORDS_OPTIONS: Record<keyof RecordsOptions, Check> = {
  ...SEARCH_OPTIONS,
  ...UPSERT_OPTIONS,
  ...{ embedder, batchSize, tokenizer, id, text, vector, types, time, group, position, dateOrder, decimal, duplicates },
};

function refuse(message: string, hint: string): never {
  throw new AlgebraError('bad_option', message, { hint });
}

/** The indexer checks a declaration with zod, which is too large to send to a browser. */
function checkEmbedder(declared: EmbedderDeclaration, { embed }: RecordsOptions): void {
  const { kind, dimensions = 1 } = declared;
  const kinds = [...BUILT_IN_KINDS, 'openai', 'transformers', 'custom'];
  if (!kinds.includes(kind)) refuse(`There is no embedder of the kind ${kind}.`, `The kinds are ${kinds.join(', ')}.`);
  const hasModel = !isBuiltIn(declared);
  const pooling: Check = [
    'auto, mean, cls or last_token',
    (value) => /^(?:auto|mean|cls|last_token)$/.test(`${value}`),
  ];
  checkOptions(declared, {
    kind: TEXT,
    ...(kind !== 'none' && { dimensions: batchSize }),
    ...(kind === 'words' && { version: batchSize }),
    ...(hasModel && { model: TEXT, queryPrefix: TEXT, documentPrefix: TEXT }),
    ...(kind === 'transformers' && { pooling }),
  });
  if (hasModel && !('model' in declared && declared.model))
    refuse(`The ${kind} embedder needs a model.`, `Write { kind: '${kind}', model }.`);
  if (kind === 'custom' && !embed) refuse('The custom embedder needs a function.', 'Pass it as the option embed.');
  if (!hasModel && embed) refuse(`The embedder ${kind} cannot use embed.`, 'Leave out one of the two options.');
  if (kind === 'lsa' && dimensions > MAX_LSA_DIMENSIONS)
    refuse(`The lsa embedder has at most ${MAX_LSA_DIMENSIONS} dimensions.`, 'The default suits most corpora.');
}

export function checkRecordsOptions(options: RecordsOptions): void {
  checkOptions(options, RECORDS_OPTIONS);
  checkOpenOptions({ limits: options.limits, kernel: options.kernel });
  if (options.embedder) checkEmbedder(options.embedder, options);
  const parsesStrings = [options.types, options.time, options.position].some((each) => each !== undefined);
  for (const name of ['dateOrder', 'decimal'] as const)
    if (options[name] && !parsesStrings)
      refuse(
        `The option ${name} has no effect, since strings stay text.`,
        'Name the fields to parse in the option types.',
      );
  if (options.endpoint && options.embedder?.kind !== 'openai')
    refuse(
      'The option endpoint is for the openai embedder.',
      "Add embedder: { kind: 'openai', model }, or leave it out.",
    );
}
