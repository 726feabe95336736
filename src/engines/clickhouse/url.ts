/** What a clickhouse:// URL asks for. Each option is applied or refused. */
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { type Address, decoded } from '../address.js';

export interface Login {
  readonly url: string;
  readonly username: string;
  readonly password: string;
  readonly database: string;
  /** The remaining options, which are taken to be server settings. `Profile` checks them against the server's list. */
  readonly settings: Readonly<Record<string, string>>;
}

const OPTIONS = "The options are user, password, database, secure, and the server's own settings, such as max_threads.";

/** The message never quotes the value, which may be a secret. */
export function createOptionError(option: string, problem: string): AlgebraError {
  return new AlgebraError('cannot_open', `The option ${option} of the ClickHouse URL ${problem}.`, { hint: OPTIONS });
}

export function readLogin({ url, database }: Address): Login {
  const options = new Map<string, string>();
  // A fragment or a strange option name is probably part of an unescaped password, so the error does not quote it.
  if (url.hash || [...url.searchParams.keys()].some((name) => !/^[\w-]+$/.test(name))) {
    throw new AlgebraError('cannot_open', 'The ClickHouse URL is malformed.', {
      hint: 'Write its options as ?name=value&name=value, and percent-encode any / ? # & or @ in the password.',
    });
  }
  for (const [name, value] of url.searchParams) {
    if ((options.get(name) ?? value) !== value) throw createOptionError(name, 'is given twice');
    options.set(name, value);
  }

  /**
   * Removes an option and returns its value. It must agree with `elsewhere`, the value from another part of the URL.
   */
  const take = (name: string, elsewhere: string): string => {
    const value = options.get(name) || elsewhere;
    if (elsewhere && value !== elsewhere) throw createOptionError(name, 'contradicts another part of the URL');
    options.delete(name);
    return value;
  };
  if (options.has('secure')) options.set('secure', spelledOut(options.get('secure')!));
  const secure = take('secure', url.protocol === 'clickhouses:' ? 'true' : '') === 'true';
  const fallbackPassword = options.has('password') ? '' : (process.env.CLICKHOUSE_PASSWORD ?? '');
  return {
    url: `${secure ? 'https' : 'http'}://${url.hostname}:${url.port || (secure ? 8443 : 8123)}`,
    username: take('username', take('user', decoded(url.username))) || 'default',
    password: take('password', decoded(url.password)) || fallbackPassword,
    database: take('database', database) || 'default',
    settings: Object.fromEntries(options),
  };
}

/**
 * Normalises the option `secure`. A bare `?secure` is true. An unknown value is an error, so a typo cannot disable TLS.
 */
function spelledOut(secure: string): 'true' | 'false' {
  if (/^(?:true|1|yes|on|)$/i.test(secure)) return 'true';
  if (/^(?:false|0|no|off)$/i.test(secure)) return 'false';
  throw createOptionError('secure', 'must be true or false');
}
