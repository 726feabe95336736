/** Parses and prints JSON without losing the digits of large integers, and within the limits on a record. */
import { parseJson } from '../../compiler/values/json.js';
import { toJson } from '../terminal/text.js';
import { counted, MAX_DEPTH, MAX_RECORD_NODES, TOO_DEEP } from './limits.js';

/** Thrown for a value that is well formed, but over a limit. */
export class OverLimit extends Error {}

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/.source;
const STRING_OR_NON_FINITE = new RegExp(`${STRING}|NaN|-?Infinity`, 'g');

/** Checks the text before it is parsed, because parsing is what would use up the memory. */
function requireWithinLimits(text: string): void {
  let [depth, nodes, inString] = [0, 0, false];
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') inString = !inString;
    else if (inString) at += char === '\\' ? 1 : 0;
    else if (char === '}' || char === ']') depth--;
    else if (char === ':') nodes++;
    else if (char === '{' || char === '[') {
      nodes++;
      if (++depth > MAX_DEPTH) throw new OverLimit(TOO_DEEP);
    }
  }
  if (nodes > MAX_RECORD_NODES)
    throw new OverLimit(`it is over the limit of ${counted(MAX_RECORD_NODES)} objects, arrays and keys`);
}

/** As `parseJson`, within the limits on a record. */
export function parseExactly(text: string): unknown {
  requireWithinLimits(text);
  return parseJson(text);
}

/** Replaces NaN and Infinity, which Python writes although JSON has no such values, by null. */
export function withoutNonFinite(text: string): string {
  return text.replace(STRING_OR_NON_FINITE, (token) => (token.startsWith('"') ? token : 'null'));
}

/** Prints a value as JSON. A bigint is a number, a Set is an array and a Map is an object. */
export function printExactly(value: unknown, depth = 1): string {
  if (typeof value === 'bigint') return String(value);
  const isPrintable = (item: unknown): boolean => !['undefined', 'function', 'symbol'].includes(typeof item);
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array || 'toJSON' in value)
    return isPrintable(value) ? toJson(value) : 'null';
  if (depth >= MAX_DEPTH) throw new OverLimit(TOO_DEEP);
  if (Array.isArray(value) && value.every((item) => typeof item !== 'object' && typeof item !== 'bigint'))
    return toJson(value);
  if (Symbol.iterator in value && !(value instanceof Map))
    return `[${Array.from(value as Iterable<unknown>, (item) => printExactly(item, depth + 1))}]`;
  const entries = (value instanceof Map ? [...value] : Object.entries(value)).filter(([, item]) => isPrintable(item));
  return `{${entries.map(([key, item]) => `${toJson(String(key))}:${printExactly(item, depth + 1)}`)}}`;
}
