/** Gives each record its vector: its own, the one that it has for the same text, or a new one from the embedder. */

import type { Id } from '../../compiler/values/rows.js';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { recordedNameOf } from '../embed/app-models.js';
import { callEmbedder } from '../embed/cache.js';
import { applyEmbedderDefaults, DEFAULT_EMBEDDER } from '../embed/declaration.js';
import { type Embedder, embedderWith, type Models } from '../embed/embedder.js';
import { fitLsa } from '../embed/lsa/fit.js';
import { foldIn, LSA_DIMENSIONS, type TermVectors } from '../embed/lsa/model.js';
import { Sample } from '../embed/lsa/sample.js';
import { countTerms } from '../embed/lsa/terms.js';
import { badInput } from '../indexing/input.js';
import { nextTurn } from '../platform/next-turn.js';
import type { Batch } from './batch.js';
import type { RecordsOptions, UpsertOptions } from './options.js';

const BATCH_SIZE = 256;

/** What made the stored vectors. It is settled by the first records that have a text or a vector. */
export interface Model {
  /** It is undefined if the vectors came with the records, and the options name no embedder. */
  readonly embedder: EmbedderDeclaration | undefined;
  readonly dimensions: number | undefined;
  readonly lsa: TermVectors | undefined;
}

export interface Vectors extends Model {
  readonly byId: ReadonlyMap<Id, Float32Array>;
  /** The number of texts that went to the embedder. */
  readonly embedded: number;
}

function declaredBy({ embedder, embed }: RecordsOptions, hasOwnVectors: boolean): EmbedderDeclaration | undefined {
  if (embedder?.kind === 'transformers') return { pooling: 'auto', ...embedder };
  if (embedder) return applyEmbedderDefaults(embedder);
  if (embed) return { kind: 'custom', model: recordedNameOf(embed) ?? 'unnamed' };
  return hasOwnVectors ? undefined : DEFAULT_EMBEDDER;
}

/** Settles the embedder, and if that is `lsa`, fits it to the batch. */
async function firstModel(batch: Batch, options: RecordsOptions, signal: AbortSignal | undefined): Promise<Model> {
  const embedder = declaredBy(options, batch.withVector !== undefined);
  if (embedder?.kind !== 'lsa') return { embedder, dimensions: embedder?.dimensions, lsa: undefined };
  const [sample, { dimensions = LSA_DIMENSIONS }] = [new Sample(), embedder];
  for (const { text } of batch.entries.values()) if (text !== null) sample.add(text);
  return { embedder, dimensions, lsa: await fitLsa(sample.texts, dimensions, { signal }) };
}

export interface EmbeddingJob extends UpsertOptions {
  readonly options: RecordsOptions;
  readonly models: Models;
  /** It is undefined while no vector has been stored. */
  readonly model: Model | undefined;
  readonly closing: AbortSignal;
  /** The stored vector of a record, if the embedder made it from this text. */
  storedEmbedding(id: Id, text: string): Float32Array | undefined;
}

async function embedAll(
  embedder: Embedder,
  texts: readonly string[],
  job: EmbeddingJob,
): Promise<Map<string, Float32Array>> {
  const vectors = new Map<string, Float32Array>();
  const { batchSize = BATCH_SIZE } = job.options;
  for (let start = 0; start < texts.length; start += batchSize) {
    // A built-in embedder never waits, so this lets a page be drawn and a signal fire.
    if (start > 0) await nextTurn();
    const some = texts.slice(start, start + batchSize);
    const made = await callEmbedder(embedder, some, 'document', [job.signal, job.closing]);
    for (const [i, text] of some.entries()) vectors.set(text, made[i]!);
    job.onProgress?.({ done: vectors.size, total: texts.length });
  }
  return vectors;
}

export async function vectorsFor(batch: Batch, job: EmbeddingJob): Promise<Vectors> {
  const model = job.model ?? (await firstModel(batch, job.options, job.signal));
  const { embedder: declared, lsa } = model;
  if (declared?.kind === 'none') {
    if (!batch.withVector) return { ...model, byId: new Map(), embedded: 0 };
    const problem = 'this record has a vector, and the embedder none stores no vectors';
    throw badInput(batch.withVector.place, problem, 'To ignore it, pass vector: false.');
  }
  if (batch.withVector && (lsa || (declared?.kind === 'words' && !job.options.embedder))) {
    const problem = `this record has a vector, and the others get theirs from the ${declared!.kind} embedder`;
    throw badInput(batch.withVector.place, problem, 'To ignore it and embed the text, pass vector: false.');
  }
  const entries = [...batch.entries.values()];
  const needy = entries.filter(({ id, text, vector }) => text !== null && !vector && !job.storedEmbedding(id, text));
  const embedder: Embedder | undefined = lsa
    ? { embed: (texts) => texts.map((text) => foldIn(countTerms(text), lsa)), timeout: Infinity }
    : embedderWith(job.models, declared, job.options);
  if (needy[0] && !embedder)
    throw badInput(
      needy[0].place,
      'this record has no vector, though others have',
      'Give it one, or pass their model as embed.',
    );
  const made = await embedAll(embedder!, [...new Set(needy.map(({ text }) => text!))], job);

  const byId = new Map<Id, Float32Array>();
  let { dimensions } = model;
  for (const { id, place, text, vector: own } of entries) {
    const vector = own ?? (text === null ? undefined : (made.get(text) ?? job.storedEmbedding(id, text)));
    if (!vector) continue;
    dimensions ??= vector.length;
    if (vector.length !== dimensions) {
      const problem = `${own ? 'its vector has' : 'the embedder gave it'} ${vector.length} dimensions, and the corpus has ${dimensions}`;
      throw new AlgebraError(own ? 'bad_input' : 'bad_reply', `${place}: ${problem}.`, {
        hint: 'Make all the vectors with one model.',
      });
    }
    byId.set(id, vector);
  }
  return { ...model, dimensions, byId, embedded: made.size };
}
