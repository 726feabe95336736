/** Selects the files of a directory. */

import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, isAbsolute, join, posix, relative, sep } from 'node:path';
import { badInput } from '../input.js';
import type { Note } from '../notes.js';
import { openingOption, option, setting } from '../option-names.js';
import type { InputOptions } from '../options.js';
import { pathFrom } from '../origins.js';
import { DOCUMENT, SOURCE_CODE } from './formats.js';
import { createIgnoreMatcher } from './gitignore.js';

type PathMatcher = (relativePath: string) => boolean;

export interface Selection {
  readonly files: readonly string[];
  /** True for a path of the requested kind, even a skipped one. A run replaces the stored chunks of all such paths. */
  readonly matches: PathMatcher;
  /** True if the files were selected by a glob or as source code, in which case some may be binary. */
  readonly isBroad: boolean;
}

/** Why a path is skipped, by the option that includes it. */
const SKIP_REASONS = {
  includeIgnored: 'git ignores it',
  followSymlinks: 'it is a symbolic link to a hidden path, or to one outside the directory',
};

interface Entry {
  readonly path: string;
  readonly isDirectory: boolean;
  /** Set if the path is skipped. */
  readonly requiredOption: keyof typeof SKIP_REASONS | undefined;
}

const isHidden = (name: string): boolean => name.startsWith('.') || name === 'node_modules';

/** Lists the files under `directory`, and the subdirectories that are skipped. Hidden paths are not listed. */
function listEntries(directory: string, { includeIgnored, followSymlinks }: InputOptions): Entry[] {
  const root = realpathSync.native(directory);
  const isIgnored = createIgnoreMatcher(root);
  const visitedDirectories = new Set([root]);

  function getRequiredOption(path: string, realPath: string, isDirectory: boolean): Entry['requiredOption'] {
    const target = relative(root, realPath);
    const isOutside = isAbsolute(target) || target.split(sep)[0] === '..';
    if (!followSymlinks && (isOutside || target.split(sep).some(isHidden))) return 'followSymlinks';
    const aliases = path === realPath || isOutside ? [path] : [path, realPath];
    return !includeIgnored && aliases.some((alias) => isIgnored(alias, isDirectory)) ? 'includeIgnored' : undefined;
  }

  function* walkDirectory(subdirectory: string): Generator<Entry> {
    for (const name of readdirSync(join(root, subdirectory)).sort()) {
      const path = join(root, subdirectory, name);
      // A dangling or circular symbolic link does not exist.
      if (isHidden(name) || !existsSync(path)) continue;
      const [stats, realPath] = [statSync(path), realpathSync.native(path)];
      const isDirectory = stats.isDirectory();
      const requiredOption = getRequiredOption(path, realPath, isDirectory);
      if (stats.isFile() || (isDirectory && requiredOption))
        yield { path: join(directory, subdirectory, name), isDirectory, requiredOption };
      else if (isDirectory && !visitedDirectories.has(realPath)) {
        visitedDirectories.add(realPath);
        yield* walkDirectory(join(subdirectory, name));
      }
    }
  }
  return [...walkDirectory('')];
}

/** As in .gitignore, a glob with no inner slash matches at any depth, and one that matches a directory matches its files. */
function matchesAnyGlob(relativePath: string, globs: readonly string[]): boolean {
  return globs.some((glob) => {
    const anchored = /\/./.test(glob) ? glob.replace(/^\.?\//, '') : `**/${glob}`;
    // `matchesGlob` reads a backslash as a path separator.
    const pattern = anchored.replace(/\\([*?[\]])/g, '[$1]').replaceAll('\\', '');
    return posix.matchesGlob(relativePath, pattern) || posix.matchesGlob(relativePath, posix.join(pattern, '**'));
  });
}

/** A glob that starts with ! excludes files. If all do, they exclude from the documents and the source code. */
function createGlobMatcher(globs: readonly string[]): PathMatcher {
  const includeGlobs = globs.filter((glob) => !glob.startsWith('!'));
  const excludeGlobs = globs.filter((glob) => glob.startsWith('!')).map((glob) => glob.slice(1));
  return (path) =>
    (includeGlobs.length > 0 ? matchesAnyGlob(path, includeGlobs) : DOCUMENT.test(path) || SOURCE_CODE.test(path)) &&
    !matchesAnyGlob(path, excludeGlobs);
}

function describeSkippedEntry({ path, requiredOption }: Entry): string {
  return `${path} was skipped, because ${SKIP_REASONS[requiredOption!]}. To include it, pass ${setting(requiredOption!, true)}.`;
}

/** The files that `glob` matches. Without one, they are the Markdown and text files, or if there are none, the code. */
export function selectFiles(directory: string, options: InputOptions, note: Note): Selection {
  const entries = listEntries(directory, options);
  const candidates = entries.filter(({ requiredOption }) => !requiredOption).map(({ path }) => path);
  const globs = [options.glob ?? []].flat();
  const isBroad = globs.length > 0 || !candidates.some((path) => DOCUMENT.test(path));
  const matches: PathMatcher = isBroad ? createGlobMatcher(globs) : (path) => DOCUMENT.test(path);
  const files = candidates.filter((path) => matches(pathFrom(directory, path)));
  const skippedEntries = entries.filter(
    ({ path, isDirectory, requiredOption }) => requiredOption && (isDirectory || matches(pathFrom(directory, path))),
  );

  // An empty directory may be an unmounted drive. Reading it as empty would delete all its chunks.
  if (files.length === 0 && !options.prune) {
    const [problem, hint] =
      globs.length > 0
        ? [
            `no file in this directory matches ${globs.join(' ')}`,
            "A glob is relative to the directory, as in '*.ts' or 'lib/**', and skips hidden files.",
          ]
        : [
            'this directory has no Markdown or text files, and no source code',
            `Choose other files with ${option('glob')}, as in ${setting('glob', '*.json')}.`,
          ];
    const pruneHint = `To delete the chunks that it once had, pass ${setting('prune', true)}.`;
    throw badInput(
      directory,
      problem,
      [...skippedEntries.slice(0, 1).map(describeSkippedEntry), hint, pruneHint].join(' '),
    );
  }
  for (const entry of skippedEntries)
    note(describeSkippedEntry(entry), { kind: entry.requiredOption!, place: entry.path });
  const otherFiles = globs.length > 0 ? [] : candidates.filter((path) => !matches(path));
  if (otherFiles.length > 0)
    note(
      `${directory}: ${otherFiles.length} of its files are not ${isBroad ? 'source code' : 'Markdown or text'}, and were left out, such as ${basename(otherFiles[0]!)}. ${openingOption('glob')} chooses the files.`,
    );
  return { files, isBroad, matches: (path) => matches(path) && !path.split('/').some(isHidden) };
}
