/** Temporary files have the pid of their process in their name, so that a later process can remove those of a killed one. */
import { readdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export const isSystemError = (error: unknown): error is NodeJS.ErrnoException =>
  error instanceof Error && 'syscall' in error;

export function isProcessRunning(pid: number): boolean {
  try {
    // The signal 0 is not sent. It only tests whether the process exists.
    return process.kill(pid, 0);
  } catch (error) {
    return isSystemError(error) && error.code === 'EPERM';
  }
}

/**
 * Removes the files and directories whose path is `prefix` and then a match of `suffix`, and whose process has ended.
 * An entry that cannot be removed, such as another user's, is skipped.
 *
 * @param suffix Its first group captures the pid.
 */
export function removeOrphanedFiles(
  prefix: string,
  suffix: RegExp,
  isOrphaned = (pid: number, _path: string): boolean => !isProcessRunning(pid),
): void {
  const [directory, namePrefix] = [dirname(prefix), basename(prefix)];
  ignoreSystemErrors(() => {
    for (const name of readdirSync(directory)) {
      const pid = name.startsWith(namePrefix) && suffix.exec(name.slice(namePrefix.length))?.[1];
      const path = join(directory, name);
      if (pid) ignoreSystemErrors(() => isOrphaned(Number(pid), path) && rmSync(path, { recursive: true }));
    }
  });
}

function ignoreSystemErrors(action: () => unknown): void {
  try {
    action();
  } catch (error) {
    if (!isSystemError(error)) throw error;
  }
}

/** The path at which this process writes the next version of `path`. Orphaned files for the same `path` are removed. */
export function preparePartialPath(path: string): string {
  removeOrphanedPartialFiles(path);
  return `${path}.${process.pid}.partial`;
}

export function removeOrphanedPartialFiles(path: string): void {
  removeOrphanedFiles(path, /^\.(\d+)\.partial$/);
}
