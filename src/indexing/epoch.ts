/**
 * Finds the epoch times whose unit their size does not determine. Every number below `EPOCH_BOUNDS.seconds` is read as
 * seconds, but it is also a time of 1966 to 1973 in milliseconds.
 */
import { DAY } from '../../compiler/values/numbers.js';
import { EPOCH_BOUNDS } from '../../compiler/values/time.js';

/** As seconds, a larger number is after 2106 or before 1834. */
const MAX_PLAUSIBLE_SECONDS = 2 ** 32;

export const isImplausibleSeconds = (epoch: number): boolean =>
  Math.abs(epoch) > MAX_PLAUSIBLE_SECONDS && Math.abs(epoch) < EPOCH_BOUNDS.seconds;

/** `ambiguous` also covers a plausible number of seconds that is exactly a midnight in milliseconds. */
export function classifyEpoch(epoch: number): 'seconds' | 'ambiguous' | 'subsecond' {
  if (Math.abs(epoch) >= EPOCH_BOUNDS.seconds) return 'subsecond';
  return isImplausibleSeconds(epoch) || (epoch !== 0 && epoch % DAY === 0) ? 'ambiguous' : 'seconds';
}

/** The end of an error message about an ambiguous value. */
export function describeEpochReadings(epoch: number): string {
  const [asMilliseconds, asSeconds] = [epoch, epoch * 1000].map((time) => new Date(time).toISOString().split('T')[0]);
  return `could be ${asMilliseconds} in epoch milliseconds or ${asSeconds} in epoch seconds`;
}
