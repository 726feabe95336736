/** The options of a postgres:// URL. Each one is applied or refused. */
import type { PoolConfig } from 'pg';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import type { Address } from '../address.js';

export interface ConnectionOptions {
  readonly poolConfig: PoolConfig;
  /** The value of `search_path` for every statement. */
  readonly searchPath?: string | undefined;
  readonly requiresChannelBinding?: boolean | undefined;
}

type TranslatedOptions = PoolConfig & Omit<ConnectionOptions, 'poolConfig'>;

interface OptionRule {
  /** The values that can be applied, and their description for an error. By default, any value. */
  readonly values?: readonly [pattern: RegExp, description: string];
  /** Translates an option that the `pg` driver does not read. Without it, the option goes to the driver. */
  readonly translate?: (value: string) => TranslatedOptions;
}

const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** As in libpq, zero or less means no timeout. */
const toTimeoutMs = (seconds: string): number => Math.min(Math.max(Number(seconds), 0) * 1000, MAX_TIMEOUT_MS);
const allowOnly = (...values: string[]): Required<Pick<OptionRule, 'values'>> => ({
  values: [new RegExp(`^(?:${values.join('|')})$`), values.join(' or ')],
});

const SECONDS = [/^-?\d+(?:\.\d+)?$/, 'a number of seconds'] as const;
const MILLISECONDS: OptionRule = { values: [/^\d+$/, 'a number of milliseconds'] };
const ALREADY_SATISFIED: OptionRule = { translate: () => ({}) };
const SEARCH_PATH: OptionRule = { translate: (searchPath) => ({ searchPath }) };
const DATABASE: OptionRule = { translate: (database) => ({ database }) };

const RULES: Readonly<Record<string, OptionRule>> = {
  // The pg driver
  host: {},
  port: { values: [/^\d+$/, 'one port number'] },
  user: {},
  password: {},
  options: {},
  application_name: {},
  fallback_application_name: {},
  client_encoding: {},
  ssl: allowOnly('true', '1', '0', 'no-verify'),
  sslmode: allowOnly('disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'),
  sslcert: {},
  sslkey: {},
  sslrootcert: {},
  sslnegotiation: allowOnly('postgres', 'direct'),
  uselibpqcompat: allowOnly('true', 'false'),
  query_timeout: MILLISECONDS,
  statement_timeout: MILLISECONDS,
  lock_timeout: MILLISECONDS,
  idle_in_transaction_session_timeout: MILLISECONDS,
  // libpq
  dbname: DATABASE,
  database: DATABASE,
  connect_timeout: { values: SECONDS, translate: (value) => ({ connectionTimeoutMillis: toTimeoutMs(value) }) },
  channel_binding: {
    ...allowOnly('require', 'prefer', 'disable'),
    translate: (value) => ({ enableChannelBinding: value !== 'disable', requiresChannelBinding: value === 'require' }),
  },
  keepalives: { ...allowOnly('0', '1'), translate: (value) => ({ keepAlive: value === '1' }) },
  keepalives_idle: {
    values: SECONDS,
    translate: (value) => ({ keepAlive: true, keepAliveInitialDelayMillis: toTimeoutMs(value) }),
  },
  gssencmode: { ...allowOnly('disable', 'prefer'), ...ALREADY_SATISFIED },
  target_session_attrs: { ...allowOnly('any'), ...ALREADY_SATISFIED },
  // JDBC and others
  currentSchema: SEARCH_PATH,
  current_schema: SEARCH_PATH,
  search_path: SEARCH_PATH,
  searchPath: SEARCH_PATH,
  // Prisma. Its `schema` is one case-sensitive name. Supabase installs operators and types in the schema `extensions`.
  schema: { translate: (name) => ({ searchPath: `"${name.replaceAll('"', '""')}", extensions` }) },
  connection_limit: { values: [/^[1-9]\d*$/, 'a positive integer'], translate: (value) => ({ max: Number(value) }) },
  pool_timeout: { values: SECONDS, translate: (value) => ({ connectionTimeoutMillis: toTimeoutMs(value) }) },
  socket_timeout: { values: SECONDS, translate: (value) => ({ query_timeout: toTimeoutMs(value) }) },
  // `getConnectionString` turns this one into `sslmode`.
  sslaccept: allowOnly('strict', 'accept_invalid_certs'),
  // These two restrict named prepared statements, which the library never uses.
  pgbouncer: ALREADY_SATISFIED,
  statement_cache_size: ALREADY_SATISFIED,
  // Labels that Supabase adds to its URLs.
  supa: ALREADY_SATISFIED,
  workaround: ALREADY_SATISFIED,
};

/** The message never quotes the value, which may be a secret. */
function createOptionError(name: string, problem: string, hint: string): AlgebraError {
  return new AlgebraError('cannot_open', `The option ${name} of the PostgreSQL URL ${problem}.`, { hint });
}

function getRule(name: string, value: string): OptionRule {
  if (!Object.hasOwn(RULES, name)) {
    const normalizeName = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
    const correction = Object.keys(RULES).find((option) => normalizeName(option) === normalizeName(name));
    const hint = correction
      ? `Write ${correction}.`
      : 'Remove it. If it is a setting of the server, write it as options=-cNAME%3DVALUE.';
    throw createOptionError(name, 'is not supported', hint);
  }
  const rule = RULES[name]!;
  if (rule.values && !rule.values[0].test(value))
    throw createOptionError(name, 'has an unsupported value', `Its value must be ${rule.values[1]}.`);
  return rule;
}

/** Refuses two options of which the driver would ignore one. */
function assertNoConflict({ url: { searchParams }, database }: Address, translated: TranslatedOptions): void {
  const hint = 'Remove one of them.';
  const [ssl, sslmode] = [searchParams.get('ssl'), searchParams.get('sslmode')];
  if (ssl && sslmode && (ssl === '0') !== (sslmode === 'disable'))
    throw createOptionError('ssl', 'contradicts sslmode', hint);
  if (translated.searchPath !== undefined && /search_path/.test(searchParams.get('options') ?? ''))
    throw createOptionError('options', 'sets the schema a second time', hint);
  if (translated.database !== undefined && translated.database !== database) {
    const name = searchParams.has('dbname') ? 'dbname' : 'database';
    throw createOptionError(name, 'differs from the path', 'Name the database in the path, as in postgres://host/db.');
  }
}

/** Rewrites the options that choose how a certificate is checked as `sslmode`. The driver reads the last one. */
function getConnectionString({ text, url: { searchParams } }: Address): string {
  const usesSystemAuthorities = searchParams.get('sslrootcert') === 'system';
  const sslaccept = searchParams.get('sslaccept');
  if (!usesSystemAuthorities && !sslaccept) return text;
  const isVerified = usesSystemAuthorities || sslaccept === 'strict';
  if (searchParams.get('sslmode') === 'disable' || (!isVerified && searchParams.get('sslmode')?.startsWith('verify')))
    throw createOptionError(sslaccept ? 'sslaccept' : 'sslrootcert', 'contradicts sslmode', 'Remove one of them.');
  // The driver would read `system` as a file name.
  const withoutFile = text.replace(/(?<=[?&])sslrootcert=system(?=&|$)/g, '');
  return `${withoutFile}&sslmode=${isVerified ? 'verify-full' : 'no-verify'}`;
}

export function parseConnectionOptions(address: Address): ConnectionOptions {
  const { url } = address;
  // A fragment, a strange name or a name with no value is probably the rest of an unescaped password.
  const isMalformed = ([name, value]: [string, string]): boolean =>
    !/^[\w.-]+$/.test(name) || (!value && !Object.hasOwn(RULES, name));
  if (url.hash || url.searchParams.entries().some(isMalformed)) {
    throw new AlgebraError('cannot_open', 'The PostgreSQL URL is malformed.', {
      hint: 'Write its options as ?name=value&name=value, and percent-encode any / ? # & or @ in the password.',
    });
  }
  const translated: TranslatedOptions = {};
  for (const [name, value] of url.searchParams) {
    if (url.searchParams.get(name) !== value) throw createOptionError(name, 'is given twice', 'Remove one of them.');
    const options = getRule(name, value).translate?.(value) ?? {};
    if (options.searchPath !== undefined && (!value || translated.searchPath !== undefined))
      throw createOptionError(name, value ? 'sets the schema a second time' : 'is empty', 'Name the schema once.');
    Object.assign(translated, options);
  }
  assertNoConflict(address, translated);
  const { searchPath, requiresChannelBinding, ...poolConfig } = translated;
  const connectionString = getConnectionString(address);
  return {
    poolConfig: { connectionTimeoutMillis: DEFAULT_CONNECT_TIMEOUT_MS, ...poolConfig, connectionString },
    searchPath,
    requiresChannelBinding,
  };
}
