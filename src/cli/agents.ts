/** The commands for agents: types and mcp. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { readToolOptions } from '../agents/tool.js';
import { GENERATED, typesModule } from '../agents/types.js';
import type { Session } from '../api/session.js';
import { messageOf } from '../engines/engine.js';
import { type CommonFlags, say } from './io.js';

export interface TypesFlags extends CommonFlags {
  readonly out?: string;
  readonly samples?: boolean;
}

export async function typesCommand(session: Session, { out, samples }: TypesFlags): Promise<void> {
  const module = await typesModule(session, samples);
  if (out === undefined) return say(module.trimEnd());
  try {
    const before = existsSync(out) ? readFileSync(out, 'utf8') : '';
    if (before === '' || before.includes(GENERATED)) return writeFileSync(out, module);
  } catch (cause) {
    throw new AlgebraError('cannot_open', `${out} could not be written: ${messageOf(cause)}`, {
      hint: 'Name a file in a folder that exists.',
      cause,
    });
  }
  throw new AlgebraError('bad_option', `${out} was not written by algebra types.`, {
    hint: 'Name another file, or delete this one first.',
  });
}

export interface McpFlags extends CommonFlags {
  readonly allowSql?: boolean;
  readonly timeout?: number;
  readonly maxChars?: number;
}

export async function mcpCommand(
  database: string,
  { contract, allowSql, timeout, maxChars }: McpFlags,
  version: string,
): Promise<void> {
  const options = readToolOptions({ sql: allowSql, maxChars, timeout: timeout && Math.ceil(1000 * timeout) });
  const { serveMcp } = await import('../agents/mcp.js');
  await serveMcp({ database, contract, options }, version);
}
