/** The benchmark's report and its inputs. Nothing here is timed. */
import { expect, test } from 'vitest';
import { cases } from '../../bench/apps/cases.js';
import { Report } from '../../bench/report.js';

test('a search shows a peer that is not installed as missing, and one that was not asked as empty', () => {
  const report = new Report();
  report.search('a filter', { ours: 2, numpy: 1, lance: Number.NaN, tenth: 0.5, plainScan: 8 });
  report.search('keywords', { ours: 2, numpy: undefined, lance: 3, tenth: 0.25, plainScan: Number.NaN });
  expect(String(report).split('\n').slice(-2)).toEqual([
    '| a filter | **2.00** | 1.00 | missing | 8.00 | 0.25 | 4.0× |',
    '| keywords | **2.00** |  | 3.00 | missing | missing | 8.0× |',
  ]);
});

test('no repetition of a search repeats a query, a constant or a text', () => {
  const all = cases(29);
  const queries = all.flatMap(({ values }) => values.map(({ q }) => q[0]));
  expect(new Set(queries).size).toBe(29 * all.length);
  for (const { program, values } of all)
    for (const name of ['x', 'y', 'words'].filter((each) => program.includes(`$${each}`)))
      expect(new Set(values.map((each) => each[name])).size).toBe(29);
});

test('the first use of keywords has no word twice, and later use has no other words', () => {
  const [first, later] = cases(29)
    .filter(({ program }) => program.includes('kw'))
    .map(({ values }) => values.flatMap(({ words }) => words.split(' ')));
  expect(new Set(first).size).toBe(first.length);
  expect(later.filter((word) => !first.includes(word))).toEqual([]);
});
