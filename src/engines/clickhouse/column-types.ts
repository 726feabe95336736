/** ClickHouse's names for column types, as the catalog and the header of a reply give them. */
import type { Nesting, Storage } from '../../../compiler/catalog/table-info.js';

const STORAGE: readonly (readonly [RegExp, Storage])[] = [
  [/^String$/, 'text'],
  [/^U?Int\d+$/, 'integer'],
  [/^Float32$/, 'real'],
  [/^(?:Float64|BFloat16|Decimal\d*\([\d, ]+\))$/, 'number'],
  [/^Bool$/, 'boolean'],
  [/^DateTime(?:64)?(?:\(.*\))?$/, 'time'],
  [/^Date(?:32)?$/, 'date'],
  [/^UUID$/, 'uuid'],
  [/^Array\(B?Float\d+\)$/, 'array'],
];

/** Matches a wrapper type such as `Nullable(T)`, and captures `T`. */
const WRAPPER = /^(?:LowCardinality\(|Nullable\(|SimpleAggregateFunction\(\w+(?:\([^)]*\))?, )(.*)\)$/s;

/** The type of the values: `String` for `LowCardinality(Nullable(String))`. */
export function valueType(type: string): string {
  const inner = WRAPPER.exec(type)?.[1];
  return inner === undefined ? type : valueType(inner);
}

export function isNullable(type: string): boolean {
  const inner = WRAPPER.exec(type)?.[1];
  return inner !== undefined && (type.startsWith('Nullable(') || isNullable(inner));
}

export function storageOf(type: string): Storage {
  return STORAGE.find(([pattern]) => pattern.test(valueType(type)))?.[1] ?? 'other';
}

const NESTED = /^(?:Array|Map|Tuple|JSON|Object|Dynamic|Variant)\b/;

/** The nesting of a column whose values have types of their own, and are often scalars. */
export const DYNAMIC_NESTING: Nesting = { kind: 'json' };

/** An array of plain values is read as it is. Any other nested type is read through its JSON text. */
export function nestingOf(type: string): Nesting | undefined {
  if (/^(?:Dynamic|Variant)\b/.test(type)) return DYNAMIC_NESTING;
  const element = /^Array\((.*)\)$/s.exec(valueType(type))?.[1];
  if (element !== undefined && !NESTED.test(valueType(element))) return { kind: 'array', element: storageOf(element) };
  return NESTED.test(valueType(type)) ? { kind: 'json' } : undefined;
}
