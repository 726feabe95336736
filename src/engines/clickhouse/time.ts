/**
 * Stored times as epoch milliseconds. ClickHouse's own parser is not used, because it guesses: version 18 reads
 * "2026-03-04 junk" as a day in June and "12:00 AM" as noon, and every version misreads years outside 1970 to 2105.
 */
import { sql } from 'kysely';
import type { Condition, Sql } from '../../../compiler/sql/fragments.js';
import { DAY } from '../../../compiler/values/numbers.js';
import { EPOCH_BOUNDS, EXACT_TIME_OFFSET, ISO_DATE, NANOSECOND_SLACK } from '../../../compiler/values/time.js';

const MINUTES_AND_SECONDS = ':[0-5][0-9](:([0-5][0-9]|60)([.,][0-9]+)?)?';
const CLOCK_24 = `([01]?[0-9]|2[0-3])${MINUTES_AND_SECONDS}|[01][0-9]|2[0-3]|24:00(:00)?`;
const CLOCK_12 = `(0?[1-9]|1[0-2])(${MINUTES_AND_SECONDS})? ?[AaPp][Mm]`;
const ZONE = '[Zz]|UTC|GMT|[+]0000 UTC|(UTC|GMT)?[-+](0[0-9]|1[0-4])(:?[0-5][0-9])?';
/** A day, then perhaps a time of day and a zone, and nothing else. */
const WRITTEN_TIME = `${ISO_DATE}(Z|([Tt]| +)(${CLOCK_24}|${CLOCK_12})( ?(${ZONE}))?)?$`;

/** Days from 1 March of the year 0 to 1 January 1970. */
const DAYS_BEFORE_EPOCH = 719_468;

/** The size of an epoch time tells its unit: seconds, milliseconds, microseconds or nanoseconds. */
export function fromEpoch(count: Sql<number>): Sql<number> {
  const { seconds, milliseconds, microseconds } = EPOCH_BOUNDS;
  const n = sql`ifNull(${count}, nan)`;
  return sql`if(isFinite(${n}), multiIf(abs(${n}) < ${seconds}, ${n} * 1000, abs(${n}) < ${milliseconds}, ${n},
    abs(${n}) < ${microseconds}, floor(${n} / 1000), floor(${n} / 1e6 + ${NANOSECOND_SLACK})), null)`;
}

/** The moment that a text spells, in UTC unless it has an offset. A text that spells none gives `otherwise`. */
export function fromText(text: Sql, otherwise: Sql<number>): Sql<number> {
  const trimmed = sql`extract(ifNull(${text}, ''), '[^ ].*[^ ]')`;
  const moment = sql`${daysSinceEpoch(trimmed)} * ${DAY} + ${timeOfDay(sql`substring(${trimmed}, 12)`)}`;
  return sql`if(match(${trimmed}, ${WRITTEN_TIME}), ${moment}, ${otherwise})`;
}

/** The moment that a text spells in the form of `exactTimeOf`, or NULL if it spells none. */
export function exactFromText(text: Sql): Sql<string> {
  const milliseconds = sql`toString(toInt64(${fromText(text, sql`null`)} + ${EXACT_TIME_OFFSET}))`;
  return sql`concat(${milliseconds}, extract(ifNull(${text}, ''), '[.,][0-9]{3}([0-9]*[1-9])'))`;
}

/** Years are counted from March, which puts a leap day last and lets the lengths of the months follow a formula. */
function daysSinceEpoch(date: Sql): Sql<number> {
  const digits = (start: number, length: number): Sql<number> =>
    sql`toInt32OrZero(substring(${date}, ${sql.lit(start)}, ${sql.lit(length)}))`;
  const year = sql`(${digits(1, 4)} - (${digits(6, 2)} < 3))`;
  const leapDays = sql`floor(${year} / 4) - floor(${year} / 100) + floor(${year} / 400)`;
  const dayOfYear = sql`floor((153 * ((${digits(6, 2)} + 9) % 12) + 2) / 5) + ${digits(9, 2)} - 1`;
  return sql`(365 * ${year} + ${leapDays} + ${dayOfYear} - ${sql.lit(DAYS_BEFORE_EPOCH)})`;
}

/** Milliseconds from midnight UTC, for the text after the date. A field that the text lacks counts as 0. */
function timeOfDay(clock: Sql): Sql<number> {
  const field = (pattern: string): Sql<number> => sql`toInt32OrZero(extract(${clock}, ${pattern}))`;
  const has = (pattern: string): Condition => sql`match(${clock}, ${pattern})`;
  const hour = field('^ *([0-9]+)');
  const hours = sql`if(${has('[AaPp][Mm]')}, ${hour} % 12 + 12 * ${has('[Pp][Mm]')}, ${hour})`;
  const offset = sql`(${field('[-+]([0-9]{2})')} * 60 + ${field('[-+][0-9]{2}:?([0-9]{2})')}) * if(${has('-')}, -1, 1)`;
  const minutes = sql`${hours} * 60 + ${field('^ *[0-9]+:([0-9]{2})')} - ${offset}`;
  const seconds = sql`(${minutes}) * 60 + ${field('^ *[0-9]+:[0-9]{2}:([0-9]{2})')}`;
  const milliseconds = sql`toInt32OrZero(substring(concat(extract(${clock}, '[.,]([0-9]+)'), '000'), 1, 3))`;
  return sql`((${seconds}) * 1000 + ${milliseconds})`;
}
