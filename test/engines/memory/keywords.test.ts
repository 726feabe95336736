/** The memory engine's tokenizers and logarithm, against those of SQLite. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { ROOT } from '../../../fixtures/files.js';
import { runs } from '../../../properties/settings.js';
import { roundedLog } from '../../../src/engines/memory/keywords/logarithm.js';
import { range } from '../../support/corpora.js';
import { expectSameCharacters, expectSameTerms } from '../../support/fts5-terms.js';

test('the European scripts and a sample of all other characters are split and folded as by FTS5', () => {
  expectSameCharacters(range(0x110000).filter((code) => code < 0x600 || code % 211 === 0));
  expectSameTerms('unicode61', 'Long'.repeat(9000));
});

test('English words, and words that are made of suffixes, are stemmed as by FTS5', async () => {
  const suffixes =
    `s es ies sses ss eed ed ing at bl iz y e l ll ational tional enci anci izer logi bli alli entli eli ousli
    ization ation ator alism iveness fulness ousness aliti iviti biliti ical ness icate iciti ful ative alize al ance ence er
    ic able ible ant ement ment ent ion ou ism ate iti ous ive ize`.split(/\s+/);
  const stems = [
    '',
    ...'a b y by yy ay tr hop hopp box sky feat relat gener conv 42 é я 丸'.split(' '),
    'ab'.repeat(29),
  ];
  const pairs = stems.flatMap((stem) => suffixes.map((suffix) => stem + suffix));
  const unit = fc.constantFrom(...stems.slice(1, -1), ...suffixes);
  const drawn = await fc.sample(fc.string({ unit, minLength: 2, maxLength: 4 }), runs(20_000));
  const prose = ['guide', 'data', 'numerics'].map((name) => readFileSync(join(ROOT, 'docs', `${name}.md`), 'utf8'));
  expectSameTerms('porter', [...pairs, ...drawn, ...prose].join(' '));
});

test("the logarithm is correctly rounded, and is SQLite's but for one bit of a few arguments", () => {
  expect([1, 2, 10].map(roundedLog)).toEqual([0, Math.LN2, Math.LN10]);
  const ln = new Database(':memory:').prepare('select ln(?)').pluck();
  const odds = range(5000).map((matching) => (20_011 - matching + 0.5) / (matching + 0.5));
  const differing = odds.filter((x) => roundedLog(x) !== ln.get(x));
  expect(differing.length).toBeLessThan(odds.length / 200);
  const bitsOf = (x: number) => new BigInt64Array(Float64Array.of(x).buffer)[0];
  for (const x of differing) expect(Math.abs(Number(bitsOf(roundedLog(x)) - bitsOf(ln.get(x))))).toBe(1);
});
