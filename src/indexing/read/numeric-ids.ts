/** Integer ids that a spreadsheet, pandas or R wrote as floating-point numbers. */

/** `1.000` is excluded, because its point may be a thousands separator. */
const ZERO_FRACTION = /^(-?(?:0|[1-9]\d*))[.,](?:00?|0{4,})$/;
const SCIENTIFIC = /^(-?\d)(?:[.,](\d+))?([eE])\+(\d{2,3})$/;

export const ROUNDED_ID_HINT = 'Export the file again with that column as text, as with dtype=str in pandas.';

/** Returns the digits of an integer that is written as `12.0` or `1e+05`, or undefined for any other text. */
export function parseFloatId(id: string): string | undefined {
  if (!SCIENTIFIC.test(id)) return ZERO_FRACTION.exec(id)?.[1];
  const value = Number(id.replace(',', '.'));
  return Number.isSafeInteger(value) ? String(value) : undefined;
}

/** True for an id that has lost digits, such as `1.23457E+15`, or a floating-point number of 2^53 or more. */
export function isRoundedId(id: unknown): boolean {
  if (typeof id === 'number') return Math.abs(id) > Number.MAX_SAFE_INTEGER;
  if (typeof id !== 'string') return false;
  const [, , fraction = '', marker, exponent] = SCIENTIFIC.exec(id) ?? [];
  // A spreadsheet writes E and the digits that fit its column. R and NumPy write e and every significant digit.
  if (marker === 'E' && fraction.length < Number(exponent)) return true;
  return (marker !== undefined || ZERO_FRACTION.test(id)) && isRoundedId(Number(id.replace(',', '.')));
}

/** True if `id` does not rule out a column of integers. Beside `1.1` or `007`, the id `1.0` is text. */
export function isIntegerId(id: string): boolean {
  return /^(?:|0|-?[1-9]\d*|nan|n\/?a|null)$/i.test(id) || parseFloatId(id) !== undefined || isRoundedId(id);
}
