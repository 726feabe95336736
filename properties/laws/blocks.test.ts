/** The loops over blocks of rows give the bits that the functions give row by row. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { blockOf, constantValue, storedValue, withBlock } from '../../compiler/values/blocks.js';
import { composeSteps, tabulateWeights } from '../../compiler/vector/weight-table.js';
import { FUNCTIONS } from '../../dsl/functions/table.js';
import { runs } from '../settings.js';

const ROWS = 6;
const number = fc.oneof(fc.double(), fc.double({ min: -9, max: 9 }), fc.constantFrom(0, -0, Infinity, Number.NaN));
const column = (each) => fc.array(each, { minLength: ROWS, maxLength: ROWS }).map((all) => Float64Array.from(all));
const weight = fc.oneof(column(number).map(storedValue), number.map(constantValue));
const rows = [...Array(ROWS).keys()];

test.each(Object.entries({ plus: 3, times: 2, over: 2, multiply: 2, zeroIfNull: 1 }))('%s', async (name, arity) => {
  await fc.assert(
    fc.property(fc.array(weight, { minLength: arity, maxLength: arity }), (args) => {
      const value = withBlock(name, args, FUNCTIONS[name].evaluate(...args));
      expect(value.block).toBeDefined();
      expect([...blockOf(value)(1, ROWS - 1).subarray(0, ROWS - 1)]).toEqual(rows.slice(1).map(value));
    }),
    runs(200),
  );
});

test('a weight table holds the line of each row, unless one is out of range', async () => {
  const by = fc.oneof(weight, column(fc.integer({ min: 1, max: 9 }).map((n) => (n - 4.5) / 3)).map(storedValue));
  const step = fc.record({ kind: fc.constantFrom('times', 'plus', 'divide'), by });
  await fc.assert(
    fc.property(fc.array(step, { minLength: 1, maxLength: 3 }), (steps) => {
      const [table, lines] = [tabulateWeights(steps, ROWS), rows.map((row) => composeSteps(steps, row))];
      expect(table.maxSlope).toBe(Math.max(...lines.map(({ slope }) => Math.abs(slope))));
      if (table.maxSlope === Infinity) return;
      expect(table.maxInterceptSize).toBe(Math.max(...lines.map(({ interceptSize }) => interceptSize)));
      for (const [row, { slope, intercept }] of lines.entries()) {
        expect(table.slopes?.[row] ?? 1).toBe(Math.fround(slope));
        expect((table.intercepts?.[row] ?? 0) + 0).toBe(Math.fround(intercept) + 0);
      }
    }),
    runs(400),
  );
});
