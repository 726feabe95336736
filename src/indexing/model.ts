/** Chooses a run's embedder. Vectors from two models cannot be compared, so a database keeps its first model. */

import { isDeepStrictEqual } from 'node:util';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { readEmbedder } from '../contract/read.js';
import { isOtherModel, recordedNameOf } from '../embed/app-models.js';
import { applyEmbedderDefaults, DEFAULT_EMBEDDER, isBuiltIn } from '../embed/declaration.js';
import { LSA_DIMENSIONS, MAX_LSA_DIMENSIONS } from '../embed/lsa/model.js';
import { badInput } from './input.js';
import type { Note } from './notes.js';
import { option, setting } from './option-names.js';
import type { GivenIndexOptions } from './options.js';
import type { Spool } from './spool.js';
import type { Settings } from './store.js';

type Stored = Settings & { readonly hasVectors: boolean };

const NEW_DATABASE = 'Nothing has been changed. To use the other model, index into a new database.';
const describe = (embedder: EmbedderDeclaration | null): string =>
  embedder ? JSON.stringify(embedder) : 'vectors that came with the input';

/** Drops the query prefix before embedders are compared, because it does not affect the stored vectors. */
const forDocuments = (embedder: EmbedderDeclaration | null): object | null =>
  embedder && { ...embedder, queryPrefix: '' };

export function declared(options: GivenIndexOptions): EmbedderDeclaration | undefined {
  if (!options.embedder) return undefined;
  const embedder = applyEmbedderDefaults(
    readEmbedder(JSON.parse(JSON.stringify(options.embedder)), 'The option embedder'),
  );
  if (options.embed && (embedder.kind === 'lsa' || embedder.kind === 'none')) {
    const hint = "Leave out the option embed, or name it with embedder: { kind: 'custom', model }.";
    throw new AlgebraError('bad_option', `The embedder ${embedder.kind} cannot use embed.`, { hint });
  }
  if (embedder.kind === 'lsa' && embedder.dimensions! > MAX_LSA_DIMENSIONS) {
    const message = `The lsa embedder has at most ${MAX_LSA_DIMENSIONS} dimensions, and was asked for ${embedder.dimensions}.`;
    throw new AlgebraError('bad_option', message, { hint: `The default of ${LSA_DIMENSIONS} suits most corpora.` });
  }
  return embedder;
}

/**
 * Corrects a recorded embedder that asks for another size than its vectors have. The first release recorded one when a
 * model ignored the request. The size is dropped, or replaced by the true one if this run asks for that.
 */
function withTrueDimensions(stored: Stored, asked: EmbedderDeclaration | undefined, note: Note): Stored {
  if (!stored.hasVectors || !stored.embedder?.dimensions || stored.embedder.dimensions === stored.dimensions)
    return stored;
  const { dimensions, ...embedder } = stored.embedder;
  const problem = `The embedder was asked for ${dimensions} dimensions, and gave ${stored.dimensions}.`;
  if (asked?.dimensions === dimensions)
    throw new AlgebraError('bad_option', problem, {
      hint: `Leave out ${option('embedder.dimensions')}, which also repairs the database.`,
    });
  note(`${problem} The database now records the size that its vectors have.`);
  return {
    ...stored,
    embedder: asked?.dimensions === stored.dimensions ? { ...embedder, dimensions: asked.dimensions } : embedder,
  };
}

/**
 * A local model gets its own pooling by default. A database that names none holds mean-pooled vectors, and keeps to
 * the mean, since searches must be embedded as its records were.
 */
function withPooling(asked: EmbedderDeclaration | undefined, stored: Stored): EmbedderDeclaration | undefined {
  if (asked?.kind !== 'transformers' || asked.pooling) return asked;
  const isMeanPooled = stored.hasVectors && stored.embedder?.kind === 'transformers' && !stored.embedder.pooling;
  return isMeanPooled ? asked : { ...asked, pooling: 'auto' };
}

/** The declaration for the option `embed`. It is undefined if the recorded one may stand for it. */
function impliedBy({ embed }: GivenIndexOptions, { embedder }: Stored): EmbedderDeclaration | undefined {
  if (!embed || (embedder?.kind === 'custom' && !isOtherModel(embedder, embed))) return undefined;
  return { kind: 'custom', model: recordedNameOf(embed) ?? 'unnamed' };
}

/** The embedder for a search of `index.corpus`. While there are no vectors, it is the one that a write would choose. */
export function embedderForSearch(stored: Stored, options: GivenIndexOptions): EmbedderDeclaration | null {
  const asked = withPooling(declared(options), stored);
  if (stored.embedder?.kind === 'none') return stored.embedder;
  if (!stored.hasVectors) return asked ?? impliedBy(options, stored) ?? stored.embedder ?? DEFAULT_EMBEDDER;
  const fits = asked && (!stored.embedder || isDeepStrictEqual(forDocuments(asked), forDocuments(stored.embedder)));
  return fits ? asked : stored.embedder;
}

export function chooseEmbedder(
  settings: Stored,
  options: GivenIndexOptions,
  { withVector, withoutVector }: Spool,
  hasEmbedded: boolean,
  note: Note,
): EmbedderDeclaration | null {
  const stored = withTrueDimensions(settings, declared(options), note);
  const asked = withPooling(declared(options), stored) ?? impliedBy(options, stored);
  // Vectors that come with the input are assumed to be from the recorded model, unless that is `words` or `hash`.
  const recorded = withVector && ['words', 'hash'].includes(stored.embedder?.kind ?? '') ? null : stored.embedder;
  const fallback = stored.hasVectors || withVector ? null : DEFAULT_EMBEDDER;
  const chosen = asked ?? recorded ?? fallback;
  if (chosen?.kind === 'none' && withVector) {
    const hint = `To ignore it, pass ${setting('vector', false)}.`;
    throw badInput(withVector.place, 'this row has a vector, and the embedder none stores no vectors', hint);
  }
  if (chosen?.kind === 'lsa' && withVector) {
    const hint = `To ignore it and embed the text, pass ${setting('vector', false)}.`;
    throw badInput(withVector.place, 'this row has a vector, and the lsa embedder makes all of its own', hint);
  }
  // Another embedder would leave the stored records without vectors.
  const isKeywordsOnly = stored.embedder?.kind === 'none';
  // If every stored vector came with the input, the model's name can change without making any of them wrong.
  // `requireSize` compares their dimensions below.
  const mayRename = !hasEmbedded && !isBuiltIn(chosen) && !isKeywordsOnly;
  const isRenamed = mayRename && (stored.embedder === null || options.force);
  if (
    (stored.hasVectors || isKeywordsOnly) &&
    !isRenamed &&
    !isDeepStrictEqual(forDocuments(chosen), forDocuments(stored.embedder))
  ) {
    throw new AlgebraError(
      'bad_option',
      `The database was indexed with ${describe(stored.embedder)}, and this run would add ${describe(chosen)}.`,
      {
        hint: mayRename
          ? `${NEW_DATABASE} If the model of the vectors that you gave was named wrongly, pass ${setting('force', true)}.`
          : withVector
            ? `${NEW_DATABASE} To ignore the vector in ${withVector.place} and embed its text, pass ${setting('vector', false)}.`
            : NEW_DATABASE,
      },
    );
  }
  if (chosen?.dimensions) requireSize(stored, chosen.dimensions, 'The embedder');
  if (withVector) requireSize(stored, withVector.dimensions, withVector.place);
  if (withVector && chosen?.dimensions)
    requireSize(
      { ...stored, hasVectors: true, dimensions: chosen.dimensions },
      withVector.dimensions,
      withVector.place,
    );
  if (withoutVector && !chosen)
    throw badInput(
      withoutVector,
      'this row has no vector, though others have',
      `Give it one, or name their model with ${option('embedder')} and ${option('embedder.model')}.`,
    );
  if (withoutVector && chosen?.kind === 'custom' && !options.embed) {
    throw new AlgebraError('bad_option', `The database was indexed with the app's own function (${chosen.model}).`, {
      hint: 'Give openIndex that function as embed.',
    });
  }
  return chosen;
}

export function requireSize({ hasVectors, dimensions }: Stored, found: number, place: string): void {
  if (hasVectors && found !== dimensions)
    throw badInput(place, `its vector has ${found} dimensions, and the database's have ${dimensions}`, NEW_DATABASE);
}
