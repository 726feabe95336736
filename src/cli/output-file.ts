import { closeSync, openSync, readSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { messageOf } from '../engines/engine.js';
import { preparePartialPath } from '../platform/temporary-files.js';

/** Enough of a file's start to tell what kind of file it is. */
const HEAD_BYTES = 4096;

function headOf(path: string): string {
  const bytes = Buffer.alloc(HEAD_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    return bytes.toString('utf8', 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

/**
 * A file that a long run writes. It is opened at once, so that a bad path fails before the work starts, and it takes
 * the place of an earlier file only when it is complete.
 */
export class OutputFile {
  private readonly descriptor: number;
  private readonly target: string;
  /** It is undefined for a pipe or a device such as /dev/stdout, which is written directly. */
  private readonly partial: string | undefined;
  private isOpen = true;

  /** @param kind An existing file is replaced only if it starts like one of this kind, so a slip cannot destroy data. */
  constructor(
    private readonly path: string,
    kind: { readonly name: string; readonly start: RegExp },
  ) {
    const existing = this.attempt(() => statSync(path, { throwIfNoEntry: false }));
    if (existing?.isFile() && existing.size > 0 && !kind.start.test(this.attempt(() => headOf(path)))) {
      const hint = 'Name another file, or delete this one first.';
      throw new AlgebraError('bad_option', `${path} exists, and is not ${kind.name}.`, { hint });
    }
    this.target = existing?.isFile() ? realpathSync(path) : path;
    this.partial = existing && !existing.isFile() ? undefined : preparePartialPath(this.target);
    this.descriptor = this.attempt(() => openSync(this.partial ?? path, 'w'));
  }

  write(text: string): void {
    this.attempt(() => writeFileSync(this.descriptor, text));
  }

  commit(): void {
    this.close();
    const { partial } = this;
    if (partial) this.attempt(() => renameSync(partial, this.target));
  }

  /** Removes what was written, unless it has been committed. */
  discard(): void {
    this.close();
    if (this.partial) rmSync(this.partial, { force: true });
  }

  private close(): void {
    if (this.isOpen) closeSync(this.descriptor);
    this.isOpen = false;
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (cause) {
      const hint = 'Name a file in a folder that exists and that you may write to.';
      throw new AlgebraError('cannot_open', `${this.path} could not be written: ${messageOf(cause)}`, { hint, cause });
    }
  }
}
