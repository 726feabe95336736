/** A mask never moves across these operators. In each example the two orders give different rows or scores. */
import { describe, expect, test } from 'vitest';
import { at, corpusOf } from '../support/corpora.js';
import { ENGINES } from '../support/servers.js';

const ROWS = [
  { id: 'a', vector: at(1), group: 'g', position: 0, time: '2026-01-01' },
  { id: 'b', vector: at(0.96), group: 'g', position: 1, time: '2026-01-02' },
  { id: 'c', vector: at(0.6), group: 'h', position: 0, time: '2026-01-03' },
  { id: 'd', vector: at(0), group: 'h', position: 1, time: '2026-01-04' },
];

// Each has the operator with X for its input, the row to mask out, the rows with the mask outside, and with it inside.
const BARRIERS = [
  ['top(2, X)', 'a', 'b 0.96', 'b 0.96, c 0.6'],
  ['top(1, E @ centroid(top(1, X)))', 'a', '', 'b 1'],
  ['E @ centroid(top(1, X))', 'a', 'b 0.96, c 0.6, d 0', 'b 1, a 0.96, c 0.8, d 0.28'],
  ['rrf(X, X, k=0)', 'a', 'b 1, c 0.6667, d 0.5', 'b 2, c 1, d 0.6667'],
  ['minmax(X)', 'a', 'b 0.96, c 0.6, d 0', 'b 1, c 0.625, d 0'],
  ['per(group, 1, X)', 'a', 'c 0.6', 'b 0.96, c 0.6'],
  ['diverse(0.4, X)', 'a', 'd 0, b 0.96, c 0.6', 'b 0.96, d 0, c 0.6'],
  ['dedup(0.9, X)', 'a', 'c 0.6, d 0', 'b 0.96, c 0.6, d 0'],
  ['earliest(1, X)', 'a', '', 'b 0.96'],
  ['latest(1, X)', 'd', '', 'c 0.6'],
  ['expand(X)', 'a', 'b 0.96, c 0.6, d 0', 'b 0.96, c 0.6, a 0.48, d 0'],
  ['window(1, X)', 'a', 'b 0.96, c 0.6, d 0', 'b 0.96, c 0.6, a 0.576, d 0'],
];

describe.each(ENGINES)('%s', (engine) => {
  test.each(BARRIERS)('%s', async (operator, id, outside, inside) => {
    const { scores } = await corpusOf(engine, ROWS);
    const shown = async (program: string) => (await scores(program)).map((row) => row.join(' ')).join(', ');
    expect(await shown(`id != ${id} ▷ ${operator.replaceAll('X', 'E @ [1, 0]')}`)).toBe(outside);
    expect(await shown(operator.replaceAll('X', `id != ${id} ▷ E @ [1, 0]`))).toBe(inside);
  });
});
