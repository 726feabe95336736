/**
 * A natural logarithm that is correctly rounded, and so is the same in every runtime. `Math.log` is not: in V8 it differs
 * from the C library's, which SQLite uses, for about one argument in fourteen.
 */

/** The arithmetic is in fixed point, with this many bits after the point. A float64 has 53. */
const BITS = 160n;
const ONE = 1n << BITS;

/** The logarithm of a number from 1 to 2, as 2·(z + z³/3 + z⁵/5 + …) with z = (x - 1) / (x + 1). */
function bySeries(x: bigint): bigint {
  const z = ((x - ONE) << BITS) / (x + ONE);
  const square = (z * z) >> BITS;
  let sum = 0n;
  for (let [power, n] = [z, 1n]; power > 0n; power = (power * square) >> BITS, n += 2n) sum += power / n;
  return 2n * sum;
}

let ln2: bigint | undefined;

/** @param x A finite number, 1 or more. */
export function roundedLog(x: number): number {
  ln2 ??= bySeries(2n * ONE);
  let [fraction, exponent] = [x, 0n];
  for (; fraction >= 2; exponent++) fraction /= 2;
  const scale = Number(ONE);
  // Converting a bigint rounds to the nearest float64, and dividing by a power of two is exact.
  return Number(exponent * ln2 + bySeries(BigInt(fraction * scale))) / scale;
}
