/**
 * Recognises numbers that encode a date but are not epoch times, such as 20260304 or a Julian day. Every such number is
 * also a valid epoch time, so a match is only evidence, and the caller decides how to act on it.
 */

import { DAY } from './numbers.js';
import { EPOCH_BOUNDS, toMilliseconds } from './time.js';

export interface DateNotation {
  /** The notation's name in an error message. */
  readonly name: string;
  /** The range of numbers that are recognised as this notation. */
  readonly least: number;
  readonly greatest: number;
  /** True if a real epoch time is so unlikely to match that a single matching value in a column identifies the notation. */
  readonly isDistinctive?: boolean;
  /** Tests whether a number in the range is a valid date. If this is absent, every number in the range is valid. */
  accepts?(number: number): boolean;
  /**
   * Converts a time to a number that compares correctly with stored numbers in this notation. If this is absent, the
   * notation is too ambiguous to convert to, and a comparison with it is refused.
   */
  write?(milliseconds: number): number;
}

const FIRST_MOMENT = '00000101000000';
const LAST_MOMENT = '99991231235959';
const LAST_MILLISECOND = Date.parse('9999-12-31T23:59:59.999Z');
/** The start of the Julian period, in epoch milliseconds. */
const JULIAN_START = Date.parse('-004713-11-24T12:00:00Z');

/**
 * The epoch milliseconds at which a prefix of YYYYMMDDhhmmss starts, such as 1 March for 202603. NaN if it is invalid.
 */
function startOf(digits: string): number {
  const whole = digits + FIRST_MOMENT.slice(digits.length);
  return toMilliseconds(whole.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$/, '$1-$2-$3T$4:$5:$6'));
}

/**
 * The notation that uses the first `length` digits of YYYYMMDDhhmmss. It accepts the years 1400 to 2199, and the end of
 * 9999, which apps store to mean "never".
 */
function calendarDigits(name: string, length: number): DateNotation {
  const never = Number(LAST_MOMENT.slice(0, length));
  const unitsInYear = 10 ** (length - 4);
  const least = 1400 * unitsInYear;
  return {
    name,
    least,
    greatest: never,
    isDistinctive: length >= 8,
    accepts: (number) =>
      number === never ||
      (Number.isInteger(number) && number < 2200 * unitsInYear && Number.isFinite(startOf(`${number}`))),
    write(milliseconds) {
      if (milliseconds > LAST_MILLISECOND) return never + 0.5;
      const digits = new Date(milliseconds).toISOString().replace(/\D/g, '').slice(0, length);
      // A time inside a period must sort between that period and the next: noon on 20260304 becomes 20260304.5.
      const number = Number(digits) + (startOf(digits) === milliseconds ? 0 : 0.5);
      // Clamp very early years. Their numbers have fewer digits, so they could be read in a different epoch unit
      // (seconds, milliseconds, …) than the stored numbers, and would then compare wrongly.
      return Math.max(number, least - 1);
    },
  };
}

/** YYYYMMDDhh is missing because 2026030410 is also an ordinary epoch time, in 2034. */
const NOTATIONS: readonly DateNotation[] = [
  calendarDigits('a year', 4),
  calendarDigits('a month written as YYYYMM', 6),
  calendarDigits('a date written as YYYYMMDD', 8),
  // As epoch milliseconds, these numbers lie in 1974 to 1976. Larger 12-digit numbers are plausible epoch times.
  { ...calendarDigits('a time written as YYYYMMDDhhmm', 12), greatest: 2.2e11, isDistinctive: false },
  calendarDigits('a time written as YYYYMMDDhhmmss', 14),
  // From 1800 to 2100.
  { name: 'a Julian day', least: 2_378_496, greatest: 2_488_070, write: (moment) => (moment - JULIAN_START) / DAY },
  // By its size, this would be read as milliseconds in 1978.
  {
    name: 'the last day of 9999 in epoch seconds',
    least: 253_402_214_400,
    greatest: 253_402_300_799,
    isDistinctive: true,
  },
  // Each of the rest covers about 1970 to 2100.
  { name: "a spreadsheet's serial date", least: 25_569, greatest: 73_051 },
  { name: 'a count of microseconds since 1601', least: 1.16e16, greatest: 1.58e16, isDistinctive: true },
  { name: 'a time written as YYYYMMDDhhmmssSSS', least: 1.97e16, greatest: 2.1e16, isDistinctive: true },
  { name: 'a Windows FILETIME', least: 1.16e17, greatest: 1.58e17, isDistinctive: true },
  { name: 'a count of .NET ticks', least: 6.21e17, greatest: 6.63e17 },
];

/** Epoch milliseconds within three years of 1970. By their size they would be read as seconds, centuries from now. */
export const EARLY_MILLISECONDS: DateNotation = {
  name: 'epoch milliseconds before March 1973',
  least: 1e10,
  greatest: EPOCH_BOUNDS.seconds - 1,
};

/** The notation that a number looks like, if any. */
export function notationOf(number: number): DateNotation | undefined {
  return NOTATIONS.find(
    ({ least, greatest, accepts }) => number >= least && number <= greatest && (accepts?.(number) ?? true),
  );
}
