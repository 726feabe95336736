/** The code blocks and tables of the manual. */
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { ROOT } from '../../fixtures/files.js';
import { ALGEBRA } from './commands.js';

export const page = (path: string) => readFileSync(join(ROOT, path), 'utf8');

/** `output` is the `text` block that follows directly, if one does. */
export function blocksOf(path: string, language: string) {
  const blocks = page(path).matchAll(/^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms);
  return [...blocks].filter((block) => block[1] === language).map(([, , code, output]) => ({ code, output }));
}

/** The rows of each table, as objects keyed by its head. */
export function tablesOf(path: string): Record<string, string>[][] {
  return Array.from(page(path).matchAll(/(?:^\|.*\n)+/gm), ([table]) => {
    const cellsOf = (line: string) =>
      line
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map((cell) =>
          cell
            .trim()
            .replaceAll('\\|', '|')
            .replace(/^`([^`]*)`$/, '$1'),
        );
    const [head, , ...rows] = table.trim().split('\n').map(cellsOf);
    return rows.map((row) => Object.fromEntries(head.map((name, i) => [name, row[i]])));
  });
}

/**
 * The shown output must be the real output, line for line. A line that is only … stands for any number of lines, and a
 * line that ends in … may go on. Spaces at the end of a line do not count. A block that shows no output claims nothing.
 */
export function expectShown(actual: string, shown: string | undefined) {
  if (shown === undefined) return;
  // The rows that an excerpt leaves out set the widths of a table's columns, so there the padding may differ.
  const isExcerpt = /^…$/m.test(shown);
  const linesOf = (text: string) =>
    (isExcerpt ? text.replace(/(?<=\S) {2,}/g, '  ') : text)
      .trimEnd()
      .split('\n')
      .map((line) => line.trimEnd());
  const literal = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const patternOf = (line: string) => (line === '…' ? '(?:.*\n)*' : `${literal(line).replace(/…$/, '.*')}\n`);
  const pattern = new RegExp(`^${linesOf(shown).map(patternOf).join('')}$`);
  // Comparing the texts fails with a readable difference.
  if (!pattern.test(`${linesOf(actual).join('\n')}\n`)) expect(actual).toBe(shown);
}

/** Runs the blocks that call `algebra`, in order, and returns how many there were. */
export async function runShellBlocks(path: string, cwd: string, env: object, wanted: (code: string) => boolean) {
  const blocks = blocksOf(path, 'sh').filter(({ code }) => code.includes('npx algebra') && wanted(code));
  for (const { code, output } of blocks) {
    const script = `npx() { shift; "${process.execPath}" "${ALGEBRA}" "$@"; }\nset -e\n${code}`;
    const ran = await promisify(execFile)('bash', ['-c', script], { cwd, env: { ...process.env, ...env } }).catch(
      (error) => (output?.startsWith('error[') ? error : Promise.reject(error)),
    );
    expectShown(ran.stdout + ran.stderr, output);
  }
  return blocks.length;
}
