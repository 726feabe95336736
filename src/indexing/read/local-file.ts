/** Makes an input readable more than once. Standard input, a pipe and a gzip file are copied to a temporary file. */
import { createHash } from 'node:crypto';
import {
  closeSync,
  createReadStream,
  createWriteStream,
  mkdtempDisposableSync,
  openSync,
  readSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { removeOrphanedFiles } from '../../platform/temporary-files.js';
import { badInput } from '../input.js';
import { requireModestExpansion } from '../limits.js';

export interface LocalFile {
  /** What messages call the input. */
  readonly name: string;
  /** Where its uncompressed bytes are. */
  readonly path: string;
}

/** The first bytes of a file. */
export function headOf(path: string, length = 4096): Buffer {
  const [descriptor, head] = [openSync(path, 'r'), Buffer.alloc(length)];
  try {
    return head.subarray(0, readSync(descriptor, head));
  } finally {
    closeSync(descriptor);
  }
}

export class TemporaryFiles implements Disposable {
  private directory: ReturnType<typeof mkdtempDisposableSync> | undefined;
  private count = 0;

  constructor(private readonly signal: AbortSignal | undefined) {}

  /** Saves a stream. Its `label` comes from its bytes, so that only the same input gets the same ids again. */
  async saved(name: string, stream: AsyncIterable<Buffer>): Promise<LocalFile & { readonly label: string }> {
    const [path, hash] = [this.newPath(), createHash('sha256')];
    async function* hashed(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      for await (const piece of pieces) {
        hash.update(piece);
        yield piece;
      }
    }
    await pipeline(stream, hashed, createWriteStream(path), { signal: this.signal });
    return { name, path, label: `stdin-${hash.digest('hex').slice(0, 12)}` };
  }

  /** The file itself, or its contents if it is compressed with gzip. */
  async unpacked(file: LocalFile): Promise<LocalFile> {
    if (headOf(file.path, 2).toString('hex') !== '1f8b') return file;
    const [{ name }, path, compressed] = [file, this.newPath(), statSync(file.path).size];
    async function* limited(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      let expanded = 0;
      for await (const piece of pieces) {
        expanded += piece.length;
        requireModestExpansion(name, 'gzip', compressed, expanded);
        yield piece;
      }
    }
    try {
      await pipeline(createReadStream(file.path), createGunzip(), limited, createWriteStream(path), {
        signal: this.signal,
      });
    } catch (error) {
      if (!(error instanceof Error && 'code' in error && String(error.code).startsWith('Z_'))) throw error;
      throw badInput(name, `this gzip file is damaged (${error.message})`, 'It may have been cut short.');
    }
    return { name, path };
  }

  [Symbol.dispose](): void {
    this.directory?.remove();
  }

  private newPath(): string {
    if (!this.directory) {
      const prefix = join(tmpdir(), 'algebra-input-');
      removeOrphanedFiles(prefix, /^(\d+)-\w{6}$/);
      this.directory = mkdtempDisposableSync(`${prefix}${process.pid}-`);
    }
    return join(this.directory.path, String(this.count++));
  }
}
