/** The bound of each function of formulas holds every value that the function gives on arguments within their bounds. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { FUNCTIONS } from '../../dsl/functions/table.js';
import { runs } from '../settings.js';

const MOST = Number.MAX_VALUE;
const number = fc.oneof(
  { arbitrary: fc.integer({ min: -400, max: 400 }).map((n) => n / 100), weight: 4 },
  fc.constantFrom(0, 1, -1, 2, 3, 0.5, 88.7, 89, -104, MOST, -MOST, 5e-324),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
);

/** An interval, and a value inside it. NaN is NULL. */
const argument = fc.oneof(
  { arbitrary: number.map((value) => [{ low: value, high: value, mayBeNull: false }, value]), weight: 4 },
  {
    weight: 6,
    arbitrary: fc.tuple(fc.tuple(number, number, number), fc.nat(3), fc.boolean()).map(([three, pick, mayBeNull]) => {
      const [low, , high] = three.sort((a, b) => a - b);
      return [{ low, high, mayBeNull: mayBeNull || pick === 3 }, three[pick] ?? Number.NaN];
    }),
  },
  fc.constant([{ low: Infinity, high: -Infinity, mayBeNull: true }, Number.NaN]),
);

const VARIADIC = ['plus', 'least', 'greatest', 'firstNotNull'];

test.each(Object.keys(FUNCTIONS).filter((name) => FUNCTIONS[name].bound))('%s', async (name) => {
  const { parameters, evaluate, bound } = FUNCTIONS[name];
  const [minLength, maxLength] = VARIADIC.includes(name) ? [2, 3] : [parameters.length, parameters.length];
  await fc.assert(
    fc.property(fc.array(argument, { minLength, maxLength }), (args) => {
      const value = evaluate(
        ...args.map(
          ([, given]) =>
            () =>
              given,
        ),
      )(0);
      const { low, high, mayBeNull } = bound(...args.map(([interval]) => interval));
      expect(Number.isFinite(value) ? low <= value && value <= high : mayBeNull).toBe(true);
    }),
    runs(1500),
  );
});
