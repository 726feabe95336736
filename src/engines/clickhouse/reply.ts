/** What a server sends back: rows, or an error. */
import { tryParseJson } from '../../../compiler/values/json.js';
import { toInteger } from '../../../compiler/values/numerals.js';
import { AlgebraError, excerpt } from '../../../dsl/errors/errors.js';
import type { Address } from '../address.js';
import { messageOf, notASelect } from '../engine.js';
import { valueType } from './column-types.js';

interface JsonResponse {
  readonly meta: readonly { name: string; type: string }[];
  readonly data: Record<string, unknown>[];
  readonly exception?: string;
}

const WIDE_INTEGER = /^U?Int(?:64|128|256)$/;
const MAY_CONTAIN_WIDE_INTEGER = /Int(?:64|128|256)|JSON|Dynamic/;

/**
 * Parses the rows of a response. If the query failed mid-stream, that is truncated JSON or has an `exception` field.
 */
export function readReply(text: string): Record<string, unknown>[] {
  const response = tryParseJson(text) as JsonResponse | undefined;
  if (!response) {
    const serverError = /Code: \d+.*/s.exec(text.slice(-4000))?.[0];
    throw new Error(serverError ?? `Truncated ClickHouse response: invalid JSON of ${text.length} characters.`);
  }
  if (response.exception) throw new Error(response.exception);
  for (const { name, type } of response.meta) {
    // The server quotes a wide integer or not, depending on its version and its settings.
    if (WIDE_INTEGER.test(valueType(type))) for (const row of response.data) row[name] = toInteger(row[name]);
    else if (/Float|Decimal/.test(type) && !MAY_CONTAIN_WIDE_INTEGER.test(type))
      for (const row of response.data) row[name] = convertBigintsToFloats(row[name]);
  }
  return response.data;
}

/** The server writes a large float such as 1e20 as an integer, which the parser reads as a bigint. */
function convertBigintsToFloats(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(convertBigintsToFloats);
  return typeof value === 'bigint' ? Number(value) : value;
}

/** The server's error codes for an unknown user, a wrong or missing password, a barred address and a failed login. */
const LOGIN_CODES = ['192', '193', '194', '195', '516'];
const UNKNOWN_DATABASE = '81';
const READONLY = '164';
const ILLEGAL_FINAL = '181';

/**
 * Converts a driver's error to an `AlgebraError`. Errors are classified by code where possible, because the server's
 * message quotes the statement and so may contain a user's text.
 *
 * @param isOpening True if no statement has succeeded yet. An unknown database is then the one in the URL.
 */
export function translateClickhouse(
  error: unknown,
  { name, redact }: Pick<Address, 'name' | 'redact'>,
  isOpening: boolean,
): AlgebraError {
  if (error instanceof AlgebraError) return error;
  const given = error instanceof Error && 'code' in error ? String(error.code) : '';
  const code = /^\s*Code: (\d+)/.exec(messageOf(error))?.[1] ?? given;
  const message = excerpt(redact(messageOf(error) || code).replace(/\s+/g, ' '), 600);
  if (isOpening && code === READONLY) {
    return new AlgebraError('cannot_open', `${name} does not let this user change settings: ${message}`, {
      hint: 'Settings keep a result from being cut unseen. Give the user readonly = 2, which still forbids writes.',
    });
  }
  if (/Cannot (?:execute query|insert).* readonly mode/.test(message)) return notASelect('This statement would write');
  if (
    /^E[A-Z_]+$|CERT/.test(code) ||
    LOGIN_CODES.includes(code) ||
    (isOpening && (code === UNKNOWN_DATABASE || !/^\d+$/.test(code)))
  ) {
    return new AlgebraError('cannot_open', `${name} could not be reached: ${message}`, {
      hint: 'Check that the server is up, and the host, HTTP port, user, password and database.',
    });
  }
  const isDown = /All connection tries failed|Connection refused|Attempt to read after eof/i.test(message);
  return new AlgebraError(
    'database',
    `${name} ${isDown ? 'has a shard that is down' : 'refused a statement'}: ${message}`,
    code === ILLEGAL_FINAL
      ? { hint: 'Only FINAL gives the current rows. Name a view that picks them with GROUP BY in the contract.' }
      : {},
  );
}
