import { test } from 'vitest';
import { range } from '../../support/corpora.js';
import { expectSameCharacters } from '../../support/fts5-terms.js';

test('every character of the planes that have letters or symbols is split and folded as by FTS5', () => {
  expectSameCharacters(range(0x110000).filter((code) => code < 0x20000 || code >> 9 === 0xe0000 >> 9));
});
