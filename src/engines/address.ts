/** Database URLs. They may hold a password, which must reach no error. */
import { AlgebraError } from '../../dsl/errors/errors.js';

export interface Address {
  readonly engine: 'postgres' | 'clickhouse';
  /** The URL to give to the driver. */
  readonly text: string;
  readonly url: URL;
  readonly database: string;
  /** What to call it in an error. */
  readonly name: string;
  /** A driver's message without the password. */
  redact(message: string): string;
}

const SCHEME = /^([a-z][a-z\d+.-]+):\/\//i;

export function isUrl(text: string): boolean {
  return SCHEME.test(text) && !text.startsWith('file:');
}

/** Text without the password of any URL in it. */
export function withoutPasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/@]*):\S*@/g, '$1:***@').replace(/([?&]password=)[^\s&]*/gi, '$1***');
}

export function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** A URL with a user and no host, such as `postgresql://ann:secret@/db?host=/run/postgresql`. */
const WITHOUT_HOST = /^([^/]+\/\/[^/?#]*@)(?::(\d+))?(\/[^@?#]*)(?:\?([^#]*))?$/;

/**
 * libpq lets the host be left out, or be given as a parameter, which is how a Unix socket is named. The URL standard
 * allows no user without a host, so such a URL is parsed with a stand-in. `pg` also needs its port as a parameter.
 */
function readHostless(given: string): { text: string; url: URL } | undefined {
  const [, start, port, path, query = ''] = WITHOUT_HOST.exec(given) ?? [];
  // An @ in the query may be the real end of a password that has "@/" in it.
  if (!start || (query.includes('@') && !new URLSearchParams(query).has('host'))) return undefined;
  const parameters = [port && `port=${port}`, query].filter(Boolean).join('&');
  const rest = parameters ? `${path}?${parameters}` : path;
  const standIn = `${start}localhost${rest}`;
  return URL.canParse(standIn) ? { text: `${start}${rest}`, url: new URL(standIn) } : undefined;
}

export function readAddress(given: string): Address {
  const scheme = SCHEME.exec(given)?.[1]?.toLowerCase() ?? '';
  const engine = /^postgres(?:ql)?$/.test(scheme)
    ? 'postgres'
    : /^clickhouses?$/.test(scheme)
      ? 'clickhouse'
      : undefined;
  if (!engine) {
    throw new AlgebraError('cannot_open', `There is no backend for ${scheme}:// URLs.`, {
      hint: 'Give a SQLite file, or a URL that starts with postgres://, clickhouse:// or clickhouses://.',
    });
  }
  const hostless = engine === 'postgres' ? readHostless(given) : undefined;
  const url = hostless?.url ?? (URL.canParse(given) ? new URL(given) : undefined);
  // An @ past the host means that part of a password would be taken for the host or the database.
  if (!url || /@/.test(url.pathname + url.hash)) {
    throw new AlgebraError('cannot_open', `The ${scheme}:// URL is malformed.`, {
      hint: `Write ${scheme}://user:password@host:port/database, and percent-encode any / ? # or @ in the password.`,
    });
  }
  const secrets = [url.password, decoded(url.password), url.searchParams.get('password') ?? ''].filter(Boolean);
  return {
    engine,
    text: hostless?.text ?? given,
    url,
    database: decoded(url.pathname.slice(1)),
    name: `${scheme}://${hostless ? '' : url.host}${url.pathname}`,
    redact: (message) => secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), message),
  };
}
