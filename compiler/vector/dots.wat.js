// Generates the parts of the screen kernel that repeat for each of the four rows that it handles at a time. In
// screen.wat, $entry is the first one's place in the list of rows, and the others follow at intervals of $quarter.

import { REFINEMENT } from './screen-parameters.js';

const LANES = [0, 1, 2, 3];
const each = (text) => LANES.map(text).join('\n');

/**
 * The products of 8 dimensions with the query. Each 16-bit word holds four codes, as encode.wat describes: shifted
 * left by 0, 4, 8 or 12 bits, the word is 4096 times one of them. So 32 codes cost one load and three shifts.
 */
const products = (nibble) => `
  (i32x4.dot_i16x8_s (local.get $query${nibble})
    ${nibble === 0 ? '(local.get $words)' : `(i16x8.shl (local.get $words) (i32.const ${4 * nibble}))`})`;

/** Adds 32 dimensions of one row to that row's four integer sums. */
const accumulate = (lane) => `
  (local.set $words (v128.load offset=8 (i32.add (local.get $codes${lane}) (local.get $i))))
  (local.set $sum${lane} (i32x4.add (local.get $sum${lane}) (i32x4.add
    (i32x4.add ${products(0)} ${products(1)}) (i32x4.add ${products(2)} ${products(3)}))))`;

const EVEN_LANES = '0 1 2 3 8 9 10 11 16 17 18 19 24 25 26 27';
const ODD_LANES = '4 5 6 7 12 13 14 15 20 21 22 23 28 29 30 31';

/** Sets a local to the sums of adjacent lanes, first of one local and then of another. */
const addPairs = (into, a, b) => `
  (local.set ${into} (f32x4.add
    (i8x16.shuffle ${EVEN_LANES} (local.get ${a}) (local.get ${b}))
    (i8x16.shuffle ${ODD_LANES} (local.get ${a}) (local.get ${b}))))`;

/** The locals that the dot products use. */
export const DOT_LOCALS = `
  (local $i i32) (local $q i32) (local $spanEnd i32) (local $words v128)
  ${each((n) => `(local $codes${n} i32) (local $sum${n} v128) (local $query${n} v128)`)}`;

/**
 * Adds the four rows' dot products with the query to the lanes of $dots. The integer sums are converted to floats
 * every 512 dimensions, and quantised-query.ts scales the query so that they cannot overflow before that.
 *
 * @param step The body of the inner loop, which covers `dimensions` dimensions of `bits` bits each.
 */
const dotProducts = (step, dimensions, bits) => `
  (local.set $i (i32.const 0))
  (local.set $q (parameter query))
  (loop $eachSpan
    (local.set $spanEnd (i32.add (local.get $i) (i32.const ${(512 * bits) / 8})))
    (local.set $spanEnd (select (local.get $spanEnd) (local.get $codeBytes) (i32.lt_u (local.get $spanEnd) (local.get $codeBytes))))
    ${each((lane) => `(local.set $sum${lane} (v128.const i32x4 0 0 0 0))`)}
    (loop $eachStep
      ${step}
      (local.set $q (i32.add (local.get $q) (i32.const ${2 * dimensions})))
      (br_if $eachStep
        (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const ${(dimensions * bits) / 8}))) (local.get $spanEnd))))
    ${each((lane) => `(local.set $sum${lane} (f32x4.convert_i32x4_s (local.get $sum${lane})))`)}
    ${addPairs('$sum0', '$sum0', '$sum1')}
    ${addPairs('$sum2', '$sum2', '$sum3')}
    ${addPairs('$sum0', '$sum0', '$sum2')}
    (local.set $dots (f32x4.add (local.get $dots) (local.get $sum0)))
    (br_if $eachSpan (i32.lt_u (local.get $i) (local.get $codeBytes))))`;

const loadQuery = (part) => `(local.set $query${part} (v128.load offset=${16 * part} (local.get $q)))`;

/** For one plane of 4-bit codes. */
export const DOT_PRODUCTS = dotProducts(each(loadQuery) + each(accumulate), 32, 4);

const joinedProducts = (lane, part) => `
  (i32x4.dot_i16x8_s (local.get $query${part})
    (v128.load offset=${8 + 16 * part} (i32.add (local.get $codes${lane}) (local.get $i))))`;

const accumulateJoined = (lane) => `
  (local.set $sum${lane} (i32x4.add (local.get $sum${lane}) (i32x4.add ${joinedProducts(lane, 0)} ${joinedProducts(lane, 1)})))`;

/** For the 16-bit codes that $joinPlanes writes. */
export const JOINED_DOT_PRODUCTS = dotProducts(loadQuery(0) + loadQuery(1) + each(accumulateJoined), 16, 16);

/** Writes at $out the 32 sums of a code in $high and, divided by REFINEMENT, the same code in $low. */
export const JOIN_CODES = each(
  (nibble) => `
  (v128.store offset=${16 * nibble} (local.get $out) (i16x8.add (i16x8.shl (local.get $high) (i32.const ${4 * nibble}))
    (i16x8.q15mulr_sat_s (i16x8.shl (local.get $low) (i32.const ${4 * nibble}))
      (i16x8.splat (i32.const ${Math.round(2 ** 15 / REFINEMENT)})))))`,
);

const rowOf = (lane) => `(i32.load (i32.add (local.get $entry) (i32.mul (local.get $quarter) (i32.const ${lane}))))`;

/** Sets $codes0 to $codes3 to `base + stride × row`. Both arguments are expressions. */
export const locate = (base, stride) =>
  each((lane) => `(local.set $codes${lane} (i32.add ${base} (i32.mul ${rowOf(lane)} ${stride})))`);

const twoHeaders = (a, b) => `(v128.load64_lane 1 (local.get $codes${b}) (v128.load64_zero (local.get $codes${a})))`;

/** Reads the 8-byte headers at $codes0 to $codes3, and puts their first words in $along and their second in $packed. */
export const READ_HEADERS = `
  (local.set $sum0 ${twoHeaders(0, 1)})
  (local.set $sum1 ${twoHeaders(2, 3)})
  (local.set $along (i8x16.shuffle ${EVEN_LANES} (local.get $sum0) (local.get $sum1)))
  (local.set $packed (i8x16.shuffle ${ODD_LANES} (local.get $sum0) (local.get $sum1)))`;

/** A vector of the four rows' elements of an array of 32-bit values. `base` is an expression for its address. */
export function gather(base) {
  const address = (lane) => `(i32.add ${base} (i32.shl ${rowOf(lane)} (i32.const 2)))`;
  return [1, 2, 3].reduce(
    (vector, lane) => `(v128.load32_lane ${lane} ${address(lane)} ${vector})`,
    `(v128.load32_zero ${address(0)})`,
  );
}
