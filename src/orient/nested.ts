/** Describes what a JSON or list column holds, from a sample of its values. */

import { compareCells } from '../../compiler/values/cells.js';
import { isWrittenDate } from '../../compiler/values/time.js';
import type { Path } from '../../dsl/ast/field-names.js';
import type { ColumnType } from '../../dsl/contract/declarations.js';
import { isObject } from '../api/options.js';
import { commonText, literal } from './values.js';

/** What occurs at one path. */
export interface Occurrences {
  readonly path: Path;
  /** The number of sampled values in which the path leads to something that is not an object or null. */
  rows: number;
  isList: boolean;
  /** True if the path also leads to a plain value. */
  isPlain: boolean;
  /** Its plain values, and the plain elements of its lists. */
  readonly values: (string | number | boolean)[];
  /** The keys of the objects in its lists. */
  readonly keys: Set<string>;
}

const DEEPEST = 6;
/** An object that is used as a map may have new keys in every row. */
const MOST_PATHS = 2000;

/** The paths that lead to plain values and to lists, the most frequent first. */
export function pathsIn(sample: readonly unknown[]): Occurrences[] {
  const found = new Map<string, Occurrences>();
  const visit = (value: unknown, path: Path): void => {
    if (isObject(value)) {
      if (path.length < DEEPEST) for (const [key, inner] of Object.entries(value)) visit(inner, [...path, key]);
      return;
    }
    const name = JSON.stringify(path);
    if (value === null || (!found.has(name) && found.size >= MOST_PATHS)) return;
    const seen = found.get(name) ?? {
      path,
      rows: 0,
      isList: false,
      isPlain: false,
      values: [],
      keys: new Set<string>(),
    };
    found.set(name, seen);
    seen.rows++;
    seen[Array.isArray(value) ? 'isList' : 'isPlain'] = true;
    for (const item of [value].flat()) {
      if (isObject(item)) for (const key of Object.keys(item)) seen.keys.add(key);
      else if (typeof item === 'bigint') seen.values.push(Number(item));
      else if (typeof item !== 'object') seen.values.push(item as string | number | boolean);
    }
  };
  for (const value of sample) visit(value, []);
  return [...found.values()].sort((a, b) => b.rows - a.rows);
}

/** The type that all the plain values have, if they have one. */
export function commonType({ values }: Occurrences): ColumnType | undefined {
  const [type, ...others] = new Set(values.map((value) => typeof value));
  return others.length > 0 ? undefined : type === 'string' ? 'text' : (type as 'number' | 'boolean' | undefined);
}

function textValues(texts: readonly string[]): string {
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  const sorted = [...counts.keys()].sort(compareCells);
  if (sorted.length > 2 && sorted.every(isWrittenDate)) return `${literal(sorted[0])} to ${literal(sorted.at(-1))}`;
  return commonText(sorted.sort((a, b) => counts.get(b)! - counts.get(a)!));
}

/** Such as `text: "pro", "free"` or `list of number: 1 to 9`. A path whose type varies gets a part for each type. */
export function describeOccurrences({ values, isList, keys }: Occurrences, declared?: ColumnType): string {
  const numbers = values.filter((value) => typeof value === 'number').sort((a, b) => a - b);
  const texts = values.filter((value) => typeof value === 'string');
  const parts = [
    numbers.length > 0 && `${declared === 'time' ? declared : 'number'}: ${numbers[0]} to ${numbers.at(-1)}`,
    texts.length > 0 && `${declared === 'time' ? declared : 'text'}: ${textValues(texts)}`,
    values.some((value) => typeof value === 'boolean') && 'boolean: true or false',
    keys.size > 0 && `objects with ${commonText([...keys])}; reach one by position, as in [0]`,
  ].filter(Boolean);
  return isList ? `list${parts.length > 0 ? ` of ${parts.join('; or ')}` : ': empty'}` : parts.join('; or ');
}
