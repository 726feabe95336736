/** Parquet, read one row group at a time. */
import { isUtf8 } from 'node:buffer';
import { getHeapStatistics } from 'node:v8';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { messageOf, missingPackage } from '../../engines/engine.js';
import { badInput, type RawRecord } from '../input.js';
import { requireModestExpansion } from '../limits.js';
import type { Note } from '../notes.js';
import type { LocalFile } from './local-file.js';

/** The part of hyparquet that is used. It is an optional peer, so a bundler must not try to resolve it. */
interface Hyparquet {
  asyncBufferFromFile(path: string): Promise<{ byteLength: number }>;
  parquetMetadataAsync(file: object): Promise<{ row_groups: readonly RowGroup[] }>;
  parquetReadObjects(options: object): Promise<Record<string, unknown>[]>;
}
interface RowGroup {
  readonly num_rows: bigint;
  readonly columns: readonly {
    meta_data?: { type: string; codec: string; num_values: bigint; total_uncompressed_size: bigint };
  }[];
}

const [READER, DECOMPRESSORS] = ['hyparquet', 'hyparquet-compressors'];
/** The codecs that hyparquet reads by itself. */
const BUILT_IN = ['UNCOMPRESSED', 'SNAPPY'];
/** Estimates of the heap that decoding takes. */
const [BYTES_PER_VALUE, BYTES_PER_ROW] = [32, 80];

const load = <Module>(name: string): Promise<Module> =>
  import(/* webpackIgnore: true */ name).catch((cause) => Promise.reject(missingPackage(name, cause)));

/** A row group is decoded whole, so it must fit in two thirds of the heap. Returns its uncompressed size. */
function requireRoom(name: string, { num_rows, columns }: RowGroup): number {
  let [size, decoded] = [0, BYTES_PER_ROW * Number(num_rows)];
  for (const { type, num_values, total_uncompressed_size } of columns.flatMap(({ meta_data }) => meta_data ?? [])) {
    size += Number(total_uncompressed_size);
    // A string may take two bytes for each byte of its UTF-8.
    decoded += BYTES_PER_VALUE * Number(num_values) + (type === 'BYTE_ARRAY' ? 2 * Number(total_uncompressed_size) : 0);
  }
  const needed = 1.5 * decoded;
  if (needed <= getHeapStatistics().heap_size_limit) return size;
  throw badInput(
    name,
    `a row group of ${num_rows} rows is over the limit of two thirds of the heap`,
    `Write it with smaller row groups, as with row_group_size=1000 in pyarrow, or set NODE_OPTIONS=--max-old-space-size=${Math.ceil(needed / 2 ** 20)}.`,
  );
}

/** Some writers store text as plain bytes, and pandas stores a missing number as NaN. */
function cellOf(value: unknown): unknown {
  if (typeof value === 'number' && !Number.isFinite(value)) return null;
  return value instanceof Uint8Array && !value.some((byte) => byte < 9) && isUtf8(value)
    ? Buffer.from(value).toString()
    : value;
}

/** About how many characters a value has. A dictionary can repeat a long string in every row at almost no cost. */
function sizeOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  return typeof value === 'object' && value !== null
    ? Object.values(value).reduce((sum: number, item) => sum + sizeOf(item), 1)
    : 1;
}

export async function* readParquet({ name, path }: LocalFile, note: Note): AsyncGenerator<RawRecord> {
  const parquet = await load<Hyparquet>(READER);
  const damaged = (error: unknown): never => {
    if (error instanceof AlgebraError) throw error;
    throw badInput(
      name,
      `this could not be read as Parquet (${messageOf(error)})`,
      'It may have been cut short, or be a Git LFS pointer.',
    );
  };
  const file = await parquet.asyncBufferFromFile(path);
  const metadata = await parquet.parquetMetadataAsync(file).catch(damaged);
  const groups = metadata.row_groups;
  requireModestExpansion(
    name,
    'parquet',
    file.byteLength,
    groups.reduce((sum, group) => sum + requireRoom(name, group), 0),
  );
  const isBuiltIn = groups.every(({ columns }) =>
    columns.every(({ meta_data }) => BUILT_IN.includes(meta_data?.codec ?? 'SNAPPY')),
  );
  const compressors = isBuiltIn ? undefined : (await load<{ compressors: object }>(DECOMPRESSORS)).compressors;

  let [row, expanded] = [0, 0];
  for (const { num_rows } of groups) {
    const range = { rowStart: row, rowEnd: row + Number(num_rows) };
    const rows = await parquet
      .parquetReadObjects({ file, metadata, compressors, utf8: false, ...range })
      .catch(damaged);
    for (const values of rows) {
      const place = `${name}, row ${++row}`;
      expanded += sizeOf(values);
      requireModestExpansion(name, 'parquet', file.byteLength, expanded);
      const entries = Object.entries(values);
      if (entries.some(([, value]) => value === Infinity || value === -Infinity))
        note(`${place}: Infinity was read as no value.`, { kind: 'not finite', place });
      yield { place, fields: entries.map(([field, value]) => [field, cellOf(value)]) };
    }
    rows.length = 0;
  }
}
