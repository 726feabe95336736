import { similarityOverflow } from '../../../compiler/values/metrics.js';
import { overflow } from '../../../compiler/values/steps.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { Address } from '../address.js';
import { messageOf, notASelect } from '../engine.js';
import { SIMILARITY_OVERFLOW } from './numbers.js';

/** The SQLSTATE of a server's error, or the code of one from Node. */
export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** No class of SQLSTATE starts with an E, as Node's five-letter codes such as EPIPE do. */
const SQLSTATE = /^[0-9A-DF-Z][0-9A-Z]{4}$/;

/** A connection exception, a refused login, an unknown database, too many connections, or a server that shuts down. */
const ABOUT_THE_CONNECTION = /^(?:08|28|3D|53300|57P)/;

const UNTRUSTED_CERTIFICATE =
  /SELF_SIGNED_CERT|UNABLE_TO_VERIFY_LEAF|UNABLE_TO_GET_ISSUER|CERT_ALTNAME|CERT_HAS_EXPIRED/;

function isStatementError(error: unknown): boolean {
  const code = codeOf(error);
  const endsSession = Reflect.get(Object(error), 'severity') === 'FATAL';
  return SQLSTATE.test(code) && !ABOUT_THE_CONNECTION.test(code) && !endsSession;
}

function connectionHint(code: string, message: string): string {
  if (UNTRUSTED_CERTIFICATE.test(code)) {
    return (
      "The pg driver checks the server's certificate even under sslmode=require. Add sslrootcert=FILE to the URL to " +
      'trust its issuer, or write sslmode=no-verify to encrypt without that check.'
    );
  }
  if (/does not support SSL/.test(message)) return 'Turn on ssl on the server, or write sslmode=disable in the URL.';
  if (code === '28000' && /no encryption|SSL off/.test(message))
    return 'If the server accepts only encrypted connections, add sslmode=verify-full to the URL.';
  return 'Check that the server is up, and the host, port, user, password and database.';
}

/** A driver's error as ours. */
export function translatePostgres(error: unknown, address: Address | undefined): AlgebraError {
  if (error instanceof AlgebraError) return error;
  const code = codeOf(error);
  const said = messageOf(error) || code;
  const [name, message] = address ? [address.name, address.redact(said)] : ['PostgreSQL', said];
  const cause = message === said ? error : undefined;
  if (code === '22003' && /overflow/.test(message)) return overflow();
  if (code === '22P02' && message.includes(SIMILARITY_OVERFLOW)) return similarityOverflow();
  if (code === '25006') return notASelect('This statement would write');
  if (code === '55P03' || code.startsWith('40'))
    return new AlgebraError('busy', `${name} is busy: ${message}.`, { hint: 'Try again.', cause });
  if (code === '25P02') {
    return new AlgebraError('database', 'An earlier statement failed in the transaction that the corpus is on.', {
      hint: 'Roll the transaction back, or roll back to a savepoint, before you search in it.',
      cause,
    });
  }
  // The first is the server's error for a savepoint outside a transaction, and the second is Kysely's own.
  if (code === '25P01' || said.startsWith('Transaction is already ')) {
    return new AlgebraError('closed', 'The transaction that the corpus was opened on has ended.', {
      hint: 'Await every run before you commit or roll back.',
      cause,
    });
  }
  if (isStatementError(error))
    return new AlgebraError('database', `${name} refused a statement: ${message}.`, { cause });
  return new AlgebraError('cannot_open', `${name} could not be reached: ${message}.`, {
    hint: connectionHint(code, message),
    cause,
  });
}
