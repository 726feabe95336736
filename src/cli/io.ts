/** What the commands share: opening a corpus, reading input and reporting errors. */
import { DEFAULT_LIMITS, overLimit } from '../../dsl/ast/limits.js';
import { AlgebraError, type ErrorCode } from '../../dsl/errors/errors.js';
import { sessionOf } from '../api/corpus.js';
import { open } from '../api/open.js';
import type { Session } from '../api/session.js';
import { messageOf } from '../engines/engine.js';
import { decodeText } from '../platform/text-encoding.js';
import { formatError } from '../terminal/errors.js';
import { safe, toJson } from '../terminal/text.js';

export interface CommonFlags {
  readonly json?: boolean;
  readonly contract?: string;
}

/**
 * Errors in the environment, which exit with status 1. Any other code blames the program or input, and exits with 2.
 */
const ENVIRONMENTAL: readonly ErrorCode[] = ['busy', 'database', 'closed', 'bad_reply', 'timeout'];

export function say(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function note(text: string): void {
  process.stderr.write(`${safe(text)}\n`);
}

/** Prints an error and sets the exit status. The error's span refers to `programText`. */
export function report(error: unknown, json: boolean | undefined, programText?: string): void {
  const known = error instanceof AlgebraError;
  process.exitCode = known && !ENVIRONMENTAL.includes(error.code) ? 2 : 1;
  if (json)
    say(toJson({ error: known ? error : { code: 'internal', message: messageOf(error), hint: null, span: null } }));
  else note(known ? formatError(error, programText) : `error: ${messageOf(error)}`);
}

/** The size of the longest allowed program in UTF-16, with a byte-order mark. */
const MAX_INPUT_BYTES = 2 * DEFAULT_LIMITS.text + 2;

async function readStandardInput(): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let byteCount = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    byteCount += chunk.length;
    if (byteCount > MAX_INPUT_BYTES) throw overLimit('text', DEFAULT_LIMITS);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The argument itself, or standard input if it is `-`. */
async function readArgument(argument: string): Promise<string> {
  return argument === '-' ? decodeText(await readStandardInput(), 'Standard input', 'syntax') : argument;
}

/** Opens the database, reads the program if there is one, runs `action`, and reports any error. */
export async function withSession(
  database: string,
  argument: string,
  flags: CommonFlags,
  action: (session: Session, programText: string) => Promise<void>,
): Promise<void> {
  let programText: string | undefined;
  try {
    programText = await readArgument(argument);
    const corpus = await open(database, flags.contract);
    await action(sessionOf(corpus), programText).finally(() => corpus.close());
  } catch (error) {
    report(error, flags.json, programText);
  }
}

export function terminalWidth(): number {
  return process.stdout.columns || 120;
}
