/** Numbers that arrive as text or as a bigint. */

/** A decimal number, as a regular expression that every engine reads alike. */
export const DECIMAL = '^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]{1,2})?$';
const IS_DECIMAL = new RegExp(DECIMAL);

export const INTEGER = /^-?\d{1,40}$/;

/** Parses text as a bigint or a decimal number. Text that is not a numeral is returned unchanged. */
export function numberIn(text: string): string | number | bigint {
  return INTEGER.test(text) ? BigInt(text) : IS_DECIMAL.test(text) ? Number(text) : text;
}

/** Decodes an integer that a driver returned as text or as a bigint. It becomes a number if it is a safe integer. */
export function toInteger(value: unknown): unknown {
  if (typeof value !== 'string' && typeof value !== 'bigint') return value;
  return Number.isSafeInteger(Number(value)) || value === 'NaN' ? Number(value) : BigInt(value);
}
