/**
 * Embeds queries with the model that the database stores. The model is read on the run's own snapshot and is never
 * cached, so a query always meets the vectors of the same fit, even while another process fits again.
 */

import type { RelationOperand, Table } from '../../../compiler/catalog/schema.js';
import { Inert, isLive } from '../../../compiler/catalog/table-info.js';
import { withIds } from '../../../compiler/source/bound-expr.js';
import type { DataSource } from '../../../compiler/source/data-source.js';
import type { Task } from '../../../compiler/source/task.js';
import { requireVector } from '../../../compiler/values/stored-vector.js';
import type { Warning } from '../../../compiler/values/warning.js';
import { excerpt } from '../../../dsl/errors/errors.js';
import { refitting } from '../../indexing/option-names.js';
import { foldIn, MODEL_TABLE, type TermVectors, UNKNOWN } from './model.js';
import { countTerms, wordsWhere } from './terms.js';

const TERMS: Table = {
  name: MODEL_TABLE,
  relation: MODEL_TABLE,
  key: 'term',
  selector: [],
  columns: ['vector'],
  domain: undefined,
};

const VECTORS: Table = { ...TERMS, name: 'algebra_vectors', relation: 'algebra_vectors', key: 'id' };

/** A query gets a warning if the model lacks at least this share of its terms. */
const MANY_UNKNOWN = 0.5;

function* readTerms(source: DataSource, terms: ReadonlySet<string>): Task<TermVectors> {
  const rows = isLive(source, TERMS) ? yield* source.read(TERMS, TERMS.columns, withIds([UNKNOWN, ...terms])) : [];
  const unknown = rows.find(([term]) => term === UNKNOWN);
  if (!unknown) {
    const hint = `The lsa embedder is fitted to the stored texts. Name another embedder, or ${refitting()}.`;
    throw new Inert('similar', `no model in the table ${MODEL_TABLE}`, hint);
  }
  const { length } = requireVector(unknown[1], undefined, MODEL_TABLE, UNKNOWN);
  return new Map(rows.map(([term, stored]) => [String(term), requireVector(stored, length, MODEL_TABLE, term)]));
}

function unknownWords(text: string, model: TermVectors): Warning {
  const words = excerpt(wordsWhere(text, (term) => !model.has(term)).join(' '));
  return {
    code: 'unknown_words',
    message: `The lsa model does not know the words "${words}", so similar cannot match them by meaning.`,
    hint: `Check the spelling, or search for them with kw. If newer records have them, ${refitting()}.`,
  };
}

/** True if a record contains a word of `text`. A record that was added after the fit may have words that the model lacks. */
function* hasKeywordMatch(source: DataSource, table: RelationOperand | undefined, text: string): Task<boolean> {
  if (!table) return false;
  const search = { kind: 'keywords', table, text, mode: 'any' } as const;
  return (yield* source.scan({ source: search, filter: undefined, steps: [], limit: 1 }, false)).rows.length > 0;
}

/** A text gets the zero vector if neither the model nor any record has one of its words. */
export function* embedQueries(
  source: DataSource,
  texts: ReadonlySet<string>,
  keywordRelation: RelationOperand | undefined,
): Task<{ vectors: Map<string, Float32Array>; warnings: Warning[] }> {
  // The first write of an index fits the model. Until then there is no row to score, so any direction will do.
  if (!isLive(source, TERMS) && isLive(source, VECTORS) && !(yield* source.exists(VECTORS, undefined)))
    return { vectors: new Map(Array.from(texts, (text) => [text, Float32Array.of(1)])), warnings: [] };
  const counted = Array.from(texts, (text) => ({ text, counts: countTerms(text) }));
  const model = yield* readTerms(source, new Set(counted.flatMap(({ counts }) => [...counts.keys()])));
  const vectors = new Map<string, Float32Array>();
  for (const { text, counts } of counted) {
    const isKnown =
      counts.keys().some((term) => model.has(term)) || (yield* hasKeywordMatch(source, keywordRelation, text));
    vectors.set(text, foldIn(isKnown ? counts : new Map(), model));
  }
  const warnings = counted.flatMap(({ text, counts }) => {
    const unknown = [...counts.keys()].filter((term) => !model.has(term)).length;
    return unknown > 0 && unknown >= MANY_UNKNOWN * counts.size ? unknownWords(text, model) : [];
  });
  return { vectors, warnings };
}
