/** Defaults and classification of embedder declarations. */
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { HASH_DIMENSIONS } from './hash.js';
import { LSA_DIMENSIONS } from './lsa/model.js';
import { assertWordsVersion, WORDS_DIMENSIONS, WORDS_VERSION } from './words/embed.js';

export const DEFAULT_EMBEDDER = { kind: 'words', version: WORDS_VERSION, dimensions: WORDS_DIMENSIONS } as const;

/** The kinds that take no `model`. */
export const BUILT_IN_KINDS: readonly EmbedderDeclaration['kind'][] = ['words', 'hash', 'lsa', 'none'];

export const isBuiltIn = (embedder: Pick<EmbedderDeclaration, 'kind'> | null | undefined): boolean =>
  embedder != null && BUILT_IN_KINDS.includes(embedder.kind);

/** Completes the option `embedder`, so that what is recorded does not depend on the defaults of a release. */
export function applyEmbedderDefaults(embedder: EmbedderDeclaration): EmbedderDeclaration {
  switch (embedder.kind) {
    case 'words':
      assertWordsVersion(embedder.version, 'bad_option');
      return { ...DEFAULT_EMBEDDER, dimensions: embedder.dimensions ?? WORDS_DIMENSIONS };
    case 'hash':
      return { kind: 'hash', dimensions: embedder.dimensions ?? HASH_DIMENSIONS };
    case 'lsa':
      return { kind: 'lsa', dimensions: embedder.dimensions ?? LSA_DIMENSIONS };
    default:
      return embedder;
  }
}
