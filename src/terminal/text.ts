/** Text for a terminal. Stored text and programs come from outside, so nothing in them may act as a control code. */

// Control characters other than the line break, and the marks that reorder text.
const UNSAFE = /(?!\n)[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;

export function safe(text: string): string {
  return text.replaceAll('\t', ' ').replace(UNSAFE, escaped);
}

/**
 * Serialises to JSON, with bigints as strings and BLOBs as base64. Control characters are escaped, so the output is
 * safe to print and its strings parse back unchanged.
 */
export function toJson(value: unknown): string {
  function plain(this: Record<string, unknown>, key: string, converted: unknown): unknown {
    const original = this[key];
    if (original instanceof Uint8Array) return btoa(Array.from(original, (byte) => String.fromCharCode(byte)).join(''));
    return typeof converted === 'bigint' ? String(converted) : converted;
  }
  return JSON.stringify(value, plain).replace(UNSAFE, escaped);
}

/** A value on one line. */
export function cellText(value: unknown): string {
  if (value instanceof Uint8Array) return `<${value.length} bytes>`;
  const text =
    value instanceof Date
      ? value.toISOString()
      : typeof value === 'object' && value
        ? toJson(value)
        : String(value ?? '');
  return text.replace(/\s+/g, ' ').trim();
}
