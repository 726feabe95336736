/** Reads and writes a contract as a JSON file. */
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { messageOf } from '../engines/engine.js';
import { preparePartialPath } from '../platform/temporary-files.js';
import { decodeText } from '../platform/text-encoding.js';

export function sidecarOf(database: string): string {
  return `${database}.algebra.json`;
}

export function readContractFile(path: string): unknown {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    const missing = cause instanceof Error && 'code' in cause && cause.code === 'ENOENT';
    throw new AlgebraError(
      'bad_contract',
      missing ? `There is no contract at ${path}.` : `${path} could not be read: ${messageOf(cause)}`,
      {
        hint: 'Let algebra init write one, or pass a contract to open() or with --contract.',
        cause,
      },
    );
  }
  const text = decodeText(bytes, path, 'bad_contract');
  try {
    return JSON.parse(text);
  } catch (cause) {
    const position = /position (\d+)/.exec(messageOf(cause))?.[1];
    const line = position ? `, line ${text.slice(0, Number(position)).split('\n').length},` : '';
    throw new AlgebraError('bad_contract', `${path}${line} is not JSON: ${messageOf(cause)}.`, {
      hint: 'JSON takes straight double quotes, and no comments or trailing commas.',
    });
  }
}

/** Replaces the file in one step, so that a reader never sees half of it. */
export function writeContractFile(path: string, contract: object): void {
  const text = `${JSON.stringify(contract, null, 2).replace(/\[\n\s+([^[\]{}]*)\n\s+\]/g, (_, items) => `[${items.replace(/\n\s+/g, ' ')}]`)}\n`;
  let partial: string | undefined;
  try {
    if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
    partial = preparePartialPath(path);
    writeFileSync(partial, text);
    renameSync(partial, path);
  } catch (cause) {
    if (partial && existsSync(partial)) rmSync(partial);
    throw new AlgebraError('cannot_open', `${path} could not be written: ${messageOf(cause)}`, {
      hint: 'Name another file with --contract.',
      cause,
    });
  }
}
