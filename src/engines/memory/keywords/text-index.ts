import type { Collection } from '../../../../compiler/bm25/keyword-reader.js';
import type { PostingList } from '../../../../compiler/bm25/posting-list.js';
import type { Changes } from '../../../../compiler/source/changes.js';
import type { Id } from '../../../../compiler/values/rows.js';
import type { View } from '../view.js';
import { TokenLog } from './token-log.js';
import { TOKENIZERS, type Tokenizer, type TokenizerName } from './tokenizers.js';

const RETIRED = -1;
const NO_TERM = -1;

interface Document {
  readonly id: Id;
  readonly text: string;
  readonly slot: number;
  readonly length: number;
}

/** The tokens of a column's texts. The log only grows, so a text that is replaced or deleted has its slot retired. */
class Contents {
  readonly log = new TokenLog();
  /** The documents are numbered without gaps: the last one takes the number of one that is removed. */
  readonly documents: Document[] = [];
  readonly numbers = new Map<Id, number>();
  /** The number of the document in each slot. */
  readonly owners: number[] = [];
  readonly terms = new Map<string, number>();
  /** The number of tokens in the documents. The rest of the log belongs to retired slots. */
  tokens = 0;
  private readonly termsOfPieces = new Map<string, number>();

  constructor(private readonly tokenizer: Tokenizer) {}

  /** Stores a record's text, or with undefined, removes the record. */
  set(id: Id, text: string | undefined): void {
    const number = this.numbers.get(id);
    if (number !== undefined && this.documents[number]!.text === text) return;
    if (number !== undefined) this.remove(number);
    if (text === undefined) return;
    const [slot, start] = [this.owners.length, this.log.size];
    for (const piece of this.tokenizer.split(text)) {
      const term = this.termsOfPieces.get(piece) ?? this.learn(piece);
      if (term !== NO_TERM) this.log.push(term, slot);
    }
    this.tokens += this.log.size - start;
    this.place({ id, text, slot, length: this.log.size - start }, this.documents.length);
  }

  private place(document: Document, number: number): void {
    this.documents[number] = document;
    this.numbers.set(document.id, number);
    this.owners[document.slot] = number;
  }

  private remove(number: number): void {
    const { id, slot, length } = this.documents[number]!;
    this.place(this.documents.at(-1)!, number);
    this.documents.pop();
    this.numbers.delete(id);
    this.owners[slot] = RETIRED;
    this.tokens -= length;
  }

  private learn(piece: string): number {
    const term = this.tokenizer.termOf(piece);
    if (term !== '' && !this.terms.has(term)) this.terms.set(term, this.terms.size);
    const number = this.terms.get(term) ?? NO_TERM;
    this.termsOfPieces.set(piece, number);
    return number;
  }
}

/** The keyword index of one column. It is built by the first search, and each later one indexes only what has changed. */
export class TextIndex {
  private readonly tokenizer: Tokenizer;
  private contents: Contents;
  private version: number | undefined;

  constructor(tokenizer: TokenizerName) {
    this.tokenizer = TOKENIZERS[tokenizer];
    this.contents = new Contents(this.tokenizer);
  }

  /** Brings the index up to date. It is built anew once most of its log is retired. */
  updated(view: View, column: string, changes: Changes): this {
    if (this.version === changes.version) return this;
    const { log, owners, tokens, documents } = this.contents;
    const isWasteful = log.size + owners.length > 2 * (tokens + documents.length);
    const changed = this.version === undefined || isWasteful ? undefined : changes.since(this.version, view.table);
    if (!changed) this.contents = new Contents(this.tokenizer);
    const read = view.cell(column);
    for (const id of changed ?? Array.from(view.rows, (row) => row.id)) {
      const [row] = view.withId(id);
      // As in FTS5, a record without a text is an empty document, and counts in the statistics.
      this.contents.set(id, row && String(read(row) ?? ''));
    }
    this.version = changes.version;
    return this;
  }

  get size(): number {
    return this.contents.documents.length;
  }

  collection(): Collection {
    const { documents, numbers, tokens } = this.contents;
    const lengths = new Int32Array(documents.length);
    for (let i = 0; i < lengths.length; i++) lengths[i] = documents[i]!.length;
    const statistics = { documents: documents.length, averageLength: tokens / documents.length };
    return { ids: documents.map(({ id }) => id), lengths, numbers, statistics };
  }

  /** The documents that have the tokens of a text in a row. With `isPrefix`, the last may be the start of a longer term. */
  postings(text: string, isPrefix: boolean): PostingList {
    const { log, owners, terms } = this.contents;
    const wanted = this.tokenizer.split(text).map(this.tokenizer.termOf).filter(Boolean);
    const last = wanted.pop();
    const before = wanted.map((term) => terms.get(term) ?? NO_TERM);
    const endings =
      last === undefined ? [] : isPrefix ? [...terms.keys()].filter((term) => term.startsWith(last)) : [last];
    const occurrences: number[] = [];
    const count = (slot: number): void => void (owners[slot] !== RETIRED && occurrences.push(owners[slot]!));
    for (const term of endings) if (terms.has(term)) log.findPhrase(before, terms.get(term)!, count);
    return tally(new Int32Array(occurrences).reverse().sort());
  }
}

/** Makes a posting list from the document of each occurrence, in ascending order. */
function tally(occurrences: Int32Array): PostingList {
  const [documents, frequencies] = [new Int32Array(occurrences.length), new Int32Array(occurrences.length)];
  let size = 0;
  for (let i = 0; i < occurrences.length; i++) {
    if (i === 0 || occurrences[i] !== occurrences[i - 1]) documents[size++] = occurrences[i]!;
    frequencies[size - 1]!++;
  }
  return { documents: documents.slice(0, size), frequencies: frequencies.slice(0, size) };
}
