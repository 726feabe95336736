/** Compares the memory engine's tokenizers with those of FTS5. */
import Database from 'better-sqlite3';
import { expect } from 'vitest';
import { TOKENIZERS } from '../../src/engines/memory/keywords/tokenizers.js';

const FTS5 = {
  porter: 'porter unicode61 remove_diacritics 2',
  unicode61: 'unicode61 remove_diacritics 2',
  trigram: 'trigram',
};

/** Both sides' terms are compared as the bytes of their UTF-8. */
export function expectSameTerms(name: string, text: string) {
  const db = new Database(':memory:').exec(`create virtual table texts using fts5(text, tokenize = '${FTS5[name]}');
    create virtual table tokens using fts5vocab(texts, instance)`);
  db.prepare('insert into texts values (?)').run(text);
  const expected = db.prepare('select hex(term) from tokens order by offset').pluck().all();
  const { split, termOf } = TOKENIZERS[name];
  const terms = split(text).map(termOf).filter(Boolean);
  const found = terms.map((term) =>
    Buffer.from(term, name === 'trigram' ? 'utf8' : 'latin1')
      .toString('hex')
      .toUpperCase(),
  );
  const first = expected.findIndex((term, i) => term !== found[i]);
  const around = (all: string[]) => all.slice(first, first + 3).map((hex) => String(Buffer.from(hex, 'hex')));
  expect([first, around(found), found.length]).toEqual([-1, around(expected), expected.length]);
}

/** Tries each character at the start of a token and inside one. */
export function expectSameCharacters(codes: number[]) {
  const characters = codes.map((code) => String.fromCodePoint(code));
  expectSameTerms('unicode61', characters.map((each) => `${each}1${each}2 `).join(''));
  expectSameTerms('trigram', characters.map((each) => (/\p{Cs}/u.test(each) ? `${each}a` : each)).join(''));
}
