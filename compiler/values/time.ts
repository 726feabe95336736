import { DAY } from './numbers.js';

const LEAP_YEAR = '([0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)';
const MONTH_AND_DAY = '((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)';
/** The start of a text that names a day of the calendar, as a regular expression that every engine reads alike. */
export const ISO_DATE = `^([0-9]{4}-${MONTH_AND_DAY}|${LEAP_YEAR}-02-29)`;
const STARTS_WITH_DAY = new RegExp(ISO_DATE);

/** What may follow the day: a time, on the 24-hour clock or with AM or PM, and then a zone. */
const TIME_AND_ZONE = new RegExp(
  /^(?:[T, ] *(?<hour>\d\d?):(?<minute>\d\d?)(?::(?<second>\d\d?)(?:\.(?<fraction>\d+))?)? *(?<half>[AP]M)?)? */
    .source +
    /(?<zone>Z|UTC?|GMT|[ECMP][SD]T)? *(?:(?<sign>[-+])(?<offsetHours>\d\d?):?(?<offsetMinutes>\d\d)?)?$/.source,
  'i',
);
/** A remark at the end, as in `GMT+0100 (CET)` and `+01:00[Europe/Paris]`. It is allowed only after a zone. */
const REMARK = / ?(?:\(.{0,80}\)|\[[\w/+-]{1,40}\])$/;
/** A zone's name after its offset, as in Go's `+0100 CET`. The offset decides. */
const NAME_AFTER_OFFSET = /(?<= [-+]\d\d:?\d\d) [A-Z]{3,5}$/;
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
/** The day as `String(date)` writes it, "Wed Mar 04 2026", or as RFC 2822 does, "Wed, 04 Mar 2026". A time follows. */
const WORDED_DAY =
  /^(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?(?:([a-z]{3}) (\d\d?)|(\d\d?) ([a-z]{3})) (\d{4})(?= \d\d?:)/i;
/** The hours that each North American zone of RFC 2822 is behind UTC. */
const HOURS_BEHIND: Readonly<Record<string, number>> = {
  EDT: 4,
  EST: 5,
  CDT: 5,
  CST: 6,
  MDT: 6,
  MST: 7,
  PDT: 7,
  PST: 8,
};

/**
 * The unit of an epoch time is told by its size: it is seconds below the first bound, milliseconds below the second,
 * microseconds below the third, and else nanoseconds. Each unit thus covers every date from 1979 to 5138, and
 * milliseconds reach the year 9999, which apps use for "never". Every dialect reads stored numbers by the same bounds.
 */
export const EPOCH_BOUNDS = { seconds: 1e11, milliseconds: 2.6e14, microseconds: 2.6e17 } as const;

/** Nanoseconds lose digits as a float64. Half a microsecond keeps a whole millisecond from being cut to the one before. */
export const NANOSECOND_SLACK = 0.0005;

function fromEpoch(count: number): number {
  const size = Math.abs(count);
  if (size < EPOCH_BOUNDS.seconds) return count * 1000;
  if (size < EPOCH_BOUNDS.milliseconds) return count;
  return Math.floor(size < EPOCH_BOUNDS.microseconds ? count / 1000 : count / 1e6 + NANOSECOND_SLACK);
}

/** The form that `toISOString` gives, with optional milliseconds. Every runtime parses it alike. */
const CANONICAL_TIME = /^.{10}T\d\d:\d\d:[0-5]\d(?:\.\d{3})?Z$/;

const padTwo = (digits: string | number = 0): string => `${digits}`.padStart(2, '0');

/** Rewrites the text in the one format that `Date.parse` must read. For others, it may use the machine's time zone. */
function fromText(text: string): number {
  if (!STARTS_WITH_DAY.test(text)) return Number.NaN;
  if (CANONICAL_TIME.test(text)) return Date.parse(text);
  const parts = TIME_AND_ZONE.exec(text.slice(10).replace(REMARK, '').replace(NAME_AFTER_OFFSET, ''))?.groups;
  // A remark by itself may name a zone that is not known here.
  if (!parts || (REMARK.test(text) && !parts.zone && !parts.sign)) return Number.NaN;
  const { hour, minute, second, fraction = '', half, zone = '', sign = '+', offsetHours, offsetMinutes } = parts;
  if ((half && Number(hour) > 12) || Number(second) > 59) return Number.NaN;
  const hours = half ? (Number(hour) % 12) + (half.toUpperCase() === 'PM' ? 12 : 0) : hour;
  const clock = `${padTwo(hours)}:${padTwo(minute)}:${padTwo(second)}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  const time = Date.parse(`${text.slice(0, 10)}T${clock}${sign}${padTwo(offsetHours)}:${padTwo(offsetMinutes)}`);
  return time + (HOURS_BEHIND[zone.toUpperCase()] ?? 0) * (DAY / 24);
}

/** Reads a time as stored times are read. Text without a zone is UTC, and digits past the millisecond are dropped. */
export function toMilliseconds(time: unknown): number {
  if (time instanceof Date) return time.getTime();
  if (typeof time === 'number') return fromEpoch(time);
  return typeof time === 'string' ? fromText(time.trim()) : Number.NaN;
}

function withIsoDay(text: string): string {
  return text.replace(WORDED_DAY, (_, firstMonth, secondDay, firstDay, secondMonth, year) => {
    const month = MONTHS.indexOf((firstMonth ?? secondMonth).toLowerCase()) + 1;
    return `${year}-${padTwo(month)}-${padTwo(firstDay ?? secondDay)}`;
  });
}

/** Whether a value in a comparison is text that names a day, with or without a time. */
export function isWrittenDate(value: unknown): value is string {
  return typeof value === 'string' && Number.isFinite(fromText(withIsoDay(value.trim())));
}

/** The moment that a value in a comparison stands for. "2026" and "2026-03" are the start of that year and month. */
export function momentOf(value: unknown): number {
  // As epoch seconds, a bare 2026 or 20260304 would be some moment of 1970.
  if (typeof value === 'number' && /^[12]\d{3}(?:[01]\d[0-3]\d)?$/.test(`${value}`)) return Number.NaN;
  if (typeof value !== 'string') return toMilliseconds(typeof value === 'bigint' ? Number(value) : value);
  // A tree holds an integer past 2^53, such as epoch nanoseconds, as its digits.
  if (/^\d{16,19}$/.test(value)) return toMilliseconds(Number(value));
  return toMilliseconds(
    withIsoDay(value.trim()).replace(/^\d{4}(?:-\d\d)?$/, (start) => `${start}-01-01`.slice(0, 10)),
  );
}

/** Added to epoch milliseconds, this gives 15 digits for every moment of the years 0 to 9999. */
export const EXACT_TIME_OFFSET = 2e14;

/**
 * A written date as text that sorts by its moment, to any precision: its milliseconds plus `EXACT_TIME_OFFSET`, and
 * then its digits past the millisecond without trailing zeros. A float64 could not hold the nanoseconds.
 */
export function exactTimeOf(date: string): string {
  return `${momentOf(date) + EXACT_TIME_OFFSET}${/\.\d{3}(\d*[1-9])/.exec(date)?.[1] ?? ''}`;
}

/** A day, a month or a year, from `start` up to but not including `end`. Both are epoch milliseconds. */
export interface Period {
  readonly unit: 'year' | 'month' | 'day';
  readonly start: number;
  readonly end: number;
}

/** Only a day may have a zone. Its offset needs a colon, so that a label such as "2026-03-04-01" is not a period. */
const PERIOD = /^\d{4}(-\d\d)?(?:(-\d\d) ?(?:Z|UTC?|GMT|[ECMP][SD]T|(?:UTC?|GMT)[-+][\d:]+|[-+]\d\d:\d\d)?)?$/i;

/** The period that text such as "2026", "2026-03" or "2026-03-04 EST" names, by default in UTC. Any other gives undefined. */
export function parsePeriod(value: unknown): Period | undefined {
  const parts = typeof value === 'string' ? PERIOD.exec(value.trim()) : null;
  const start = parts ? momentOf(value) : Number.NaN;
  if (!parts || Number.isNaN(start)) return undefined;
  const unit = parts[2] ? 'day' : parts[1] ? 'month' : 'year';
  const date = new Date(start);
  const end = unit === 'day' ? start + DAY : date.setUTCMonth(date.getUTCMonth() + (unit === 'month' ? 1 : 12));
  return { unit, start, end };
}
