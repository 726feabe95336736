/** Tells what a column holds, from its declaration and a sample of its values. */
import { toMilliseconds } from '../../compiler/values/time.js';
import { fieldName } from '../../dsl/ast/field-names.js';
import type { ColumnType } from '../../dsl/contract/declarations.js';
import type { IntrospectedColumn, Introspection } from '../engines/introspection.js';
import { commonType, pathsIn } from '../orient/nested.js';
import { jsonbText } from './jsonb.js';
import { type ArrayReading, vectorFormatOf } from './vector-formats.js';

export interface Finding {
  readonly name: string;
  readonly sample: readonly unknown[];
  /** `opaque` is for bytes, credentials, and vectors that cannot be searched. The contract lists none of them. */
  readonly type: ColumnType | 'vector' | 'opaque' | undefined;
  /** For a list, the type of its elements. */
  readonly element?: ColumnType | undefined;
  /** For vectors that cannot be searched, how they are stored. */
  readonly format?: string;
  /** For a column that is left out because it holds credentials, its name or their path inside it. */
  readonly credentialField?: string;
  /** For JSON, the plain values inside it. Each is named by its path, as in `metadata.text`. */
  readonly paths?: readonly Finding[];
  /** For a value inside JSON, the last key of its path. */
  readonly leaf?: string;
}

const TIME_NAMES = /time|date|(?:_at|At)$|^ts$|created|updated|modified|published/;

const isNumber = (value: unknown): boolean => typeof value === 'number' || typeof value === 'bigint';
const isText = (value: unknown): value is string => typeof value === 'string';
const all = (sample: readonly unknown[], test: (value: unknown) => boolean): boolean =>
  sample.length > 0 && sample.every(test);

function holdsTimes(name: string, sample: readonly unknown[]): boolean {
  const isEpoch = (value: unknown): boolean =>
    isNumber(value) && toMilliseconds(Number(value)) > 3e11 && toMilliseconds(Number(value)) < 5e12;
  return (
    all(sample, (value) => isText(value) && Number.isFinite(toMilliseconds(value))) ||
    (TIME_NAMES.test(name) && all(sample, isEpoch))
  );
}

function plainType({ name, storage }: IntrospectedColumn, sample: readonly unknown[]): ColumnType | undefined {
  if (storage === 'time' || storage === 'date' || holdsTimes(name, sample)) return 'time';
  if (all(sample, isText)) return 'text';
  if (storage === 'real') return 'number';
  if (storage === 'boolean' || storage === 'integer' || storage === 'number')
    return sample.some(isText) ? undefined : storage;
  return all(sample, isNumber) ? 'number' : storage === 'text' ? 'text' : undefined;
}

/** The object or array that a stored value spells in JSON, or else undefined. */
export function parseNested(stored: unknown): unknown {
  if (!isText(stored) || !/^\s*[[{]/.test(stored)) return undefined;
  try {
    return JSON.parse(stored);
  } catch {
    return undefined;
  }
}

/** Text counts as JSON if nearly all of it is, apart from the values that apps store for "nothing". */
function classifyNested({ name, nesting }: IntrospectedColumn, sample: readonly unknown[]): Finding | undefined {
  const present = sample.filter((value) => value !== '' && value !== 'null');
  const values = present.map(parseNested).filter((value) => value !== undefined);
  if (!nesting && (values.length === 0 || values.length < 0.9 * present.length)) return undefined;
  const found = pathsIn(values);
  if (all(values, Array.isArray))
    return { name, sample, type: 'list', element: found[0]!.keys.size > 0 ? undefined : commonType(found[0]!) };
  const paths = found
    .filter(({ path, isList }) => path.length > 0 && !isList)
    .map((occurrences): Finding => {
      const leaf = String(occurrences.path.at(-1));
      const type = holdsTimes(leaf, occurrences.values) ? 'time' : commonType(occurrences);
      return { name: fieldName(name, occurrences.path), leaf, sample: occurrences.values, type };
    });
  return { name, sample, type: 'json', paths };
}

/** A column of SQLite whose BLOBs are all JSONB. Older rows may still hold JSON text. */
function classifyJsonb(column: IntrospectedColumn, sample: readonly unknown[]): Finding | undefined {
  if (!sample.some((value) => value instanceof Uint8Array)) return undefined;
  const texts = sample.map((value) => (value instanceof Uint8Array ? jsonbText(value) : value));
  return texts.includes(undefined) ? undefined : classifyNested(column, texts);
}

export function classify(
  column: IntrospectedColumn,
  sample: readonly unknown[],
  engine: Introspection['engine'],
  reading?: ArrayReading,
): Finding {
  const { name, storage, nesting, element } = column;
  const format = vectorFormatOf(column, sample, engine, reading);
  const jsonb = engine === 'sqlite' ? classifyJsonb(column, sample) : undefined;
  // A JSONB array may be a vector, which cannot be searched in that form.
  if (jsonb && (jsonb.type === 'json' || !format)) return jsonb;
  if (jsonb && format !== 'float32') return { name, sample, type: 'opaque', format: 'JSONB arrays' };
  if (format) return format === 'float32' ? { name, sample, type: 'vector' } : { name, sample, type: 'opaque', format };
  if (storage === 'bytes' || sample.some((value) => value instanceof Uint8Array))
    return { name, sample, type: 'opaque' };
  if (nesting === 'list') return { name, sample, type: 'list', element };
  return classifyNested(column, sample) ?? { name, sample, type: plainType(column, sample) };
}
