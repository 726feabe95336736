/** Reads SQLite's binary form of JSON, which https://sqlite.org/jsonb.html describes, so that a sample can be classified. */

const TYPES = [
  'null',
  'true',
  'false',
  'number',
  'number',
  'number',
  'number',
  'text',
  'escaped',
  'escaped',
  'text',
  'array',
  'object',
] as const;
/** A header's upper four bits are the size of the payload. From this value on, 1, 2, 4 or 8 further bytes hold the size. */
const FIRST_LONG_SIZE = 12;
/** SQLite's own limit on nesting. */
const DEEPEST = 1000;

const utf8 = new TextDecoder();

/** A string with an escape that only JSON5 has is kept as written, which is enough to tell what a field holds. */
function unescaped(text: string): string {
  try {
    return JSON.parse(`"${text}"`);
  } catch {
    return text;
  }
}

/** The values that fill these bytes exactly, or undefined if they are not a sequence of JSONB elements. */
function elementsOf(bytes: Uint8Array, depth: number): unknown[] | undefined {
  const values: unknown[] = [];
  for (let at = 0; at < bytes.length;) {
    const [type, code] = [TYPES[bytes[at]! & 15], bytes[at]! >> 4];
    const isLong = code >= FIRST_LONG_SIZE;
    const start = at + 1 + (isLong ? 2 ** (code - FIRST_LONG_SIZE) : 0);
    at = start + (isLong ? bytes.subarray(at + 1, start).reduce((size, byte) => size * 256 + byte, 0) : code);
    const value = type && at <= bytes.length ? decodeElement(type, bytes.subarray(start, at), depth) : undefined;
    if (value === undefined) return undefined;
    values.push(value);
  }
  return values;
}

function decodeElement(type: (typeof TYPES)[number], payload: Uint8Array, depth: number): unknown {
  if (type === 'null' || type === 'true' || type === 'false')
    return payload.length === 0 ? JSON.parse(type) : undefined;
  if (type === 'array' || type === 'object') {
    const items = depth < DEEPEST ? elementsOf(payload, depth + 1) : undefined;
    if (type === 'array' || !items) return items;
    const keys = items.filter((_, i) => i % 2 === 0);
    if (items.length % 2 !== 0 || keys.some((key) => typeof key !== 'string')) return undefined;
    return Object.fromEntries(keys.map((key, i) => [key, items[2 * i + 1]]));
  }
  const text = utf8.decode(payload);
  if (type !== 'number') return type === 'escaped' ? unescaped(text) : text;
  // Number() reads a hexadecimal integer only without its sign.
  const size = text === '' ? Number.NaN : Number(text.replace(/^[+-]/, ''));
  return Number.isNaN(size) ? undefined : text.startsWith('-') ? -size : size;
}

/** The JSON text of a BLOB that is a JSONB object, array or null, or else undefined. */
export function jsonbText(stored: unknown): string | undefined {
  const values = stored instanceof Uint8Array ? elementsOf(stored, 0) : undefined;
  return values?.length === 1 && typeof values[0] === 'object' ? JSON.stringify(values[0]) : undefined;
}
