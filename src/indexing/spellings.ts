/** Numbers and dates as people write them. Where a spelling has two readings, the caller says which. */
import { toMilliseconds } from '../../compiler/values/time.js';

const NUMBERS = {
  point: /^([-+]?)((?:[1-9]\d{0,2}(?:[,' ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}|[1-9]\d*|0)?)(?:\.(\d+))?([eE][-+]?\d+)?$/,
  comma: /^([-+]?)((?:[1-9]\d{0,2}(?:[.' ]\d{3})+|[1-9]\d*|0)?)(?:,(\d+))?([eE][-+]?\d+)?$/,
};

/** Returns the number in JavaScript's notation, or undefined. Text with a leading zero, such as 007, is a code. */
export function readNumber(text: string, decimal: keyof typeof NUMBERS): string | undefined {
  const plain = text
    .replace(/^[−–]/, '-')
    .replace(/[\u00a0\u202f\u2009]/g, ' ')
    .replaceAll('’', "'");
  const [, sign, whole, fraction = '', exponent = ''] = NUMBERS[decimal].exec(plain) ?? [];
  // A plus sign before more than six digits marks a telephone number, which is also kept as text.
  if (whole === undefined || whole + fraction === '' || (sign === '+' && whole.length > 6)) return undefined;
  const digits = fraction.replace(/0+$/, '');
  const number = `${sign === '-' ? '-' : ''}${whole.replace(/\D/g, '') || 0}${digits && `.${digits}`}${exponent}`;
  return Number.isFinite(Number(number)) ? number : undefined;
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const CLOCK =
  /(?:T|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap])?(?:\.?m\.?)? ?(?:Z|(?:UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?)$/i;

function monthOf(name: string): number {
  return name.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

/** Year, month and day, as they are written. */
function partsOf(day: string, order: 'dmy' | 'mdy'): readonly (string | number | undefined)[] | undefined {
  const isoLike = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/.exec(day);
  if (isoLike) return [isoLike[1], isoLike[3], isoLike[4]];
  const dotted = /^(\d\d?)\. ?(\d\d?)\. ?(\d{4})$/.exec(day) ?? /^(\d\d)\.(\d\d)\.(\d\d)$/.exec(day);
  // A date with dots always has the day first.
  if (dotted) return [dotted[3], dotted[2], dotted[1]];
  const numeric = /^(\d\d?)([-/])(\d\d?)\2(\d{4}|\d\d)$/.exec(day);
  if (numeric) return order === 'dmy' ? [numeric[4], numeric[3], numeric[1]] : [numeric[4], numeric[1], numeric[3]];
  const worded = day
    .replace(/^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i, '')
    .replace(/(?<=\d)(?:st|nd|rd|th)\b/, '');
  const dayFirst = /^(\d\d?)\.?[-/ ]([a-z]+)\.?,?[-/ ](\d{4}|\d\d)$/i.exec(worded);
  if (dayFirst) return [dayFirst[3], monthOf(dayFirst[2]!), dayFirst[1]];
  const monthFirst = /^([a-z]+)\.?[- ](\d\d?),?[- ](\d{4})$/i.exec(worded);
  return monthFirst ? [monthFirst[3], monthOf(monthFirst[1]!), monthFirst[2]] : undefined;
}

/** A spreadsheet's count of days since 1899-12-30, or an epoch time in any unit from seconds to nanoseconds. */
export const COUNTED = /^(?:\d{5}|-?(?:\d{9,13}|\d{15,16}|\d{18,19}))(?:\.\d+)?$/;

export const toIsoText = (date: Date): string =>
  date
    .toISOString()
    .replace(/T00:00:00\.000Z$/, '')
    .replace('.000Z', 'Z');

/** The offsets of the zones that RFC 2822 names. Other abbreviations are ambiguous. */
const ZONES: Readonly<Record<string, string>> = {
  ...{ EDT: '-04', EST: '-05', CDT: '-05', CST: '-06', MDT: '-06', MST: '-07', PDT: '-07', PST: '-08' },
};

/** Rewrites the formats that programs print as a day, then a time, then an offset. */
function inUsualOrder(text: string): string {
  return (
    text
      // JavaScript, Java and Go name the zone after its offset: "+0100 (CET)", "+01:00[Europe/Paris]", "+0000 UTC".
      .replace(/(?<=[-+]\d\d:?\d\d|Z)(?: \(.*\)|\[[\w/+-]+\]| [A-Z]{3,5})$/, '')
      // C's ctime, Twitter and git put the time before the year: "Wed Oct 10 20:19:24 +0000 2018".
      .replace(
        /^((?:[a-z]{3},? )?[a-z]{3} \d\d?) (\d\d?:[\d:.]+(?: [ap]m)?(?: \S+)?) (\d{4})( [-+]\d{4})?$/i,
        '$1 $3 $2$4',
      )
      // The logs of web servers have "10/Oct/2018:20:19:24 +0000".
      .replace(/^(\d\d\/[a-z]{3}\/\d{4}):/i, '$1 ')
      .replace(/(?<=[\dM] )[ECMP][SD]T$/, (zone) => ZONES[zone]!)
  );
}

/** Returns the time in ISO 8601 and UTC. A time without a zone is taken as UTC. At midnight only the date is given. */
export function readDate(written: string, order: 'dmy' | 'mdy'): string | undefined {
  if (written.length > 80 || !/\d/.test(written)) return undefined;
  const count = COUNTED.test(written) ? Number(written) : undefined;
  if (count !== undefined)
    return toIsoText(
      new Date(Math.abs(count) < 1e5 ? 1000 * Math.round((count - 25_569) * 86_400) : toMilliseconds(count)),
    );
  const text = inUsualOrder(written.replace(/\s+/g, ' '));
  const clock = CLOCK.exec(text);
  const parts = partsOf(text.slice(0, clock?.index), order);
  if (!parts) return undefined;
  const [year, month, day] = parts.map(Number) as [number, number, number];
  const date = new Date(0);
  // As in POSIX, a year of two digits is from 1969 to 2068.
  date.setUTCFullYear(String(parts[0]).length > 2 ? year : year + (year < 69 ? 2000 : 1900), month - 1, day);
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;

  const [, hours = '0', minutes = '0', seconds = '0', fraction = '0', half, sign, zoneHours = '0', zoneMinutes = '0'] =
    clock ?? [];
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 60) return undefined;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const offset = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  date.setUTCHours(hour, Number(minutes) - offset, Number(seconds), Number(fraction.padEnd(3, '0').slice(0, 3)));
  return toIsoText(date);
}
