/**
 * The disposable file beside a database that holds the codes of one matrix. It is a series of frames, each with its length
 * and a CRC-32 of everything up to its end: a header, then ids and codes for each batch, and last an empty frame.
 */
import {
  closeSync,
  fstatSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { MatrixOperand } from '../../../compiler/catalog/schema.js';
import type { Id } from '../../../compiler/values/rows.js';
import type { Quantiser } from '../../../compiler/vector/quantiser.js';
import { CODES_LAYOUT, type CodedBatch, type SavedCodes } from '../../../compiler/vector/saved-codes.js';
import { PRIVATE_MEMORY } from '../../../compiler/vector/wasm.generated.js';
import { isProcessRunning, isSystemError, removeOrphanedFiles } from '../../platform/temporary-files.js';
import type { Bookmark } from './change-log.js';

interface Header {
  /** The layout, the matrix and the schema that the codes were made for. */
  readonly subject: string;
  readonly position: string;
  readonly stamp: string;
  readonly capacity: number;
  readonly axis: number[];
  readonly stretch: number[];
}

/** Where the next frame starts, and the checksum so far. */
interface Cursor {
  offset: number;
  checksum: number;
}

const FRAME_HEAD_BYTES = 8;

/** zlib is loaded only when there is a file to check, because that would lengthen every start. */
const crc32 = (data: Uint8Array | string, before = 0): number =>
  process.getBuiltinModule('node:zlib').crc32(data, before);

/** A save appends to its temporary file continuously, so an older file is orphaned even if its pid has been reused. */
const MAX_TEMPORARY_AGE_MS = 60_000;

const prefixOf = (database: string): string => `${database}.algebra.`;

export function removeCodesFiles(database: string): void {
  const [folder, prefix] = [dirname(database), basename(prefixOf(database))];
  for (const name of readdirSync(folder))
    if (name.startsWith(prefix) && /^[^.]+\.codes(?:\.\d+)?$/.test(name.slice(prefix.length)))
      rmSync(join(folder, name), { force: true });
}

/** Removes the temporary files of killed saves. A save is synchronous, so a file with this process's pid is one of them. */
export function removeOrphanedCodesFiles(database: string): void {
  removeOrphanedFiles(
    prefixOf(database),
    /^[^.]+\.codes\.(\d+)$/,
    (pid, path) =>
      pid === process.pid || !isProcessRunning(pid) || Date.now() - statSync(path).mtimeMs > MAX_TEMPORARY_AGE_MS,
  );
}

export class CodesFile {
  readonly path: string;

  /** @param schema Identifies the database's schema and its type of id. */
  constructor(
    private readonly database: string,
    private readonly matrix: MatrixOperand,
    private readonly schema: string,
  ) {
    this.path = `${prefixOf(database)}${matrix.name.replace(/[^\p{L}\p{N}_]/gu, '_')}.codes`;
  }

  /**
   * The saved codes, or undefined if there are none for this matrix, or if the change log does not reach back to them.
   * Only the header is read now.
   */
  read(changedSince: (bookmark: Bookmark) => readonly Id[] | undefined): SavedCodes | undefined {
    const start = { offset: 0, checksum: 0 };
    const frame = this.readFrame(start);
    // The subject is compared as text first, because a file with another layout need not hold JSON.
    const opening = frame && JSON.stringify({ subject: this.subject() }).slice(0, -1);
    if (!opening || !frame.toString().startsWith(opening)) return undefined;
    const { position, stamp, capacity, axis, stretch }: Header = JSON.parse(frame.toString());
    const changed = changedSince({ position: BigInt(position), stamp: BigInt(stamp) });
    const quantiser = { axis: Float64Array.from(axis), stretch: Float32Array.from(stretch) };
    return changed && { quantiser, capacity, changed, batches: () => this.batchesFrom({ ...start }) };
  }

  /**
   * Replaces the file, and returns whether that succeeded. A reader sees either the old file or the new one.
   *
   * @param encode Passes each batch to `save`, and returns false to give up.
   */
  write(
    { position, stamp }: Bookmark,
    { axis, stretch }: Quantiser,
    capacity: number,
    encode: (save: (batch: CodedBatch) => void) => boolean,
  ): boolean {
    removeOrphanedCodesFiles(this.database);
    const temporary = `${this.path}.${process.pid}`;
    let file: number | undefined;
    let checksum = 0;
    const writeFrame = (content: Uint8Array | string): void => {
      const head = Buffer.alloc(FRAME_HEAD_BYTES);
      if (content.length > 0) checksum = crc32(content, checksum);
      head.writeUInt32LE(Buffer.byteLength(content), 0);
      head.writeUInt32LE(checksum, 4);
      for (const part of [head, content]) writeFileSync(file!, part);
    };
    try {
      // The codes reveal the vectors, so the file gets the permissions of the database.
      file = openSync(temporary, 'wx', statSync(this.database).mode & 0o666);
      const bookmark = { position: `${position}`, stamp: `${stamp}` };
      const header: Header = { subject: this.subject(), ...bookmark, capacity, axis: [...axis], stretch: [...stretch] };
      writeFrame(JSON.stringify(header));
      const isComplete = encode(({ bytes, ...rest }) => {
        writeFrame(JSON.stringify(rest));
        writeFrame(bytes);
      });
      writeFrame('');
      if (isComplete) renameSync(temporary, this.path);
      return isComplete;
    } catch (error) {
      if (isSystemError(error)) return false;
      throw error;
    } finally {
      if (file !== undefined) {
        closeSync(file);
        rmSync(temporary, { force: true });
      }
    }
  }

  private subject(): string {
    const { relation, key, column, selector } = this.matrix;
    return JSON.stringify([CODES_LAYOUT, crc32(PRIVATE_MEMORY), relation, key, column, selector, this.schema]);
  }

  private *batchesFrom(cursor: Cursor): Generator<CodedBatch, boolean> {
    for (;;) {
      const described = this.readFrame(cursor);
      if (described?.length === 0) return true;
      const bytes = described && this.readFrame(cursor);
      if (!bytes) return false;
      yield { ...JSON.parse(described.toString()), bytes };
    }
  }

  /**
   * Undefined if the frame is missing or damaged. The file is opened for each frame, so that a load which is given up
   * leaves nothing open. If the file is replaced between two frames, the checksum fails.
   */
  private readFrame(cursor: Cursor): Buffer | undefined {
    let file: number | undefined;
    try {
      if (!statSync(this.path, { throwIfNoEntry: false })?.isFile()) return undefined;
      file = openSync(this.path, 'r');
      const head = Buffer.alloc(FRAME_HEAD_BYTES);
      readSync(file, head, 0, FRAME_HEAD_BYTES, cursor.offset);
      const [start, length] = [cursor.offset + FRAME_HEAD_BYTES, head.readUInt32LE(0)];
      if (start + length > fstatSync(file).size) return undefined;
      const content = Buffer.allocUnsafeSlow(length);
      if (length > 0 && readSync(file, content, 0, length, start) < length) return undefined;
      cursor.offset = start + length;
      if (length > 0) cursor.checksum = crc32(content, cursor.checksum);
      return cursor.checksum === head.readUInt32LE(4) ? content : undefined;
    } catch (error) {
      if (isSystemError(error)) return undefined;
      throw error;
    } finally {
      if (file !== undefined) closeSync(file);
    }
  }
}
