/** Evaluates the .gitignore, .git/info/exclude and global excludes files that apply to a directory tree. */
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import ignore from 'ignore';
import { pathFrom } from '../origins.js';

interface IgnoreFile {
  /** The directory that the patterns are relative to. */
  readonly directory: string;
  readonly patterns: readonly string[];
  readonly rules: ignore.Ignore;
}

function compileIgnoreFile(directory: string, patterns: readonly string[]): IgnoreFile {
  return { directory, patterns, rules: ignore({ ignoreCase: false, allowRelativePaths: true }).add(patterns) };
}

function readOptionalFile(path: string): string {
  return existsSync(path) && statSync(path).isFile() ? readFileSync(path, 'utf8') : '';
}

/** In a worktree or a submodule, .git is a file that holds the path of the git directory. */
function resolveExcludePath(directory: string): string {
  const linkedPath = /^gitdir: (.*)/.exec(readOptionalFile(join(directory, '.git')))?.[1];
  const gitDirectory = resolve(directory, linkedPath ?? '.git');
  return resolve(gitDirectory, readOptionalFile(join(gitDirectory, 'commondir')).trim(), 'info/exclude');
}

/** The path of git's `core.excludesFile` for the repository whose root is `directory`. */
function resolveGlobalExcludesPath(directory: string): string {
  const { stdout } = spawnSync('git', ['-C', directory, 'config', '--path', 'core.excludesFile'], {
    encoding: 'utf8',
    timeout: 5000,
  });
  const defaultPath = join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'git/ignore');
  return resolve(directory, stdout?.trim() || defaultPath);
}

function readIgnoreFiles(directory: string): IgnoreFile[] {
  const globalPaths = existsSync(join(directory, '.git')) ? [resolveGlobalExcludesPath(directory)] : [];
  return [...globalPaths, resolveExcludePath(directory), join(directory, '.gitignore')]
    .map(readOptionalFile)
    .filter(Boolean)
    .map((text) => compileIgnoreFile(directory, text.split(/\r?\n/)));
}

/** As in git, the last matching pattern decides, and the patterns of a deeper file come later. */
function matchesIgnoreFiles(path: string, isDirectory: boolean, ignoreFiles: readonly IgnoreFile[]): boolean {
  return ignoreFiles.reduce((isIgnored, { directory, rules }) => {
    const { ignored, unignored } = rules.test(pathFrom(directory, path) + (isDirectory ? '/' : ''));
    return ignored || (isIgnored && !unignored);
  }, false);
}

/** The ignore files above `root`, up to the root of its repository or else of the file system. */
function readParentIgnoreFiles(root: string): IgnoreFile[] {
  const ignoreFiles: IgnoreFile[] = [];
  for (let path = root; !existsSync(join(path, '.git')) && dirname(path) !== path; path = dirname(path))
    ignoreFiles.unshift(...readIgnoreFiles(dirname(path)));
  if (!matchesIgnoreFiles(root, true, ignoreFiles)) return ignoreFiles;
  // The user named `root`, which overrides the patterns that match it, and no others.
  return ignoreFiles.map(({ directory, patterns }) =>
    compileIgnoreFile(
      directory,
      patterns.filter((pattern) => !matchesIgnoreFiles(root, true, [compileIgnoreFile(directory, [pattern])])),
    ),
  );
}

/** Returns a test of whether git ignores an absolute path inside `root`, which must be a real path. */
export function createIgnoreMatcher(root: string): (path: string, isDirectory: boolean) => boolean {
  const cache = new Map([[root, [...readParentIgnoreFiles(root), ...readIgnoreFiles(root)]]]);
  const getIgnoreFiles = (directory: string): IgnoreFile[] =>
    cache.getOrInsertComputed(directory, () => [...getIgnoreFiles(dirname(directory)), ...readIgnoreFiles(directory)]);
  return (path, isDirectory) => path !== root && matchesIgnoreFiles(path, isDirectory, getIgnoreFiles(dirname(path)));
}
