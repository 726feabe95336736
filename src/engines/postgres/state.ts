/** The statements that set up a run, and that tell whether two statements saw the same data. */
import { type Kysely, type RawBuilder, sql } from 'kysely';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';

/** Runs one statement on the connection of a run. */
export type Execute = <Row>(statement: Pick<RawBuilder<Row>, 'compile'>) => Promise<Row[]>;

/** The server's settings by name. A value is a text, or an expression that gives one. */
export type Settings = Readonly<Record<string, string | RawBuilder<string>>>;

export interface State {
  /** Changes when a transaction commits. */
  readonly commits: string;
  /** Names the server, the database, the role, and each setting that affects what a plain table shows. */
  readonly session: string;
  /** True if each statement has a snapshot of its own. */
  readonly isReadCommitted: boolean;
  readonly isStandby: boolean;
}

const MIN_SERVER_VERSION = 15;

// On a primary, two snapshots with the same text see the same committed rows. A standby's text leaves out the
// transactions in progress, so its position in the log is added.
const COMMITS = sql`concat_ws(' ', pg_current_snapshot(), case when pg_is_in_recovery() then pg_last_wal_replay_lsn() end)`;

/** The default for keyword search, and the settings that change the text of a value, by which some types are compared. */
const SETTINGS = [
  'default_text_search_config',
  'TimeZone',
  'DateStyle',
  'IntervalStyle',
  'bytea_output',
  'lc_monetary',
];

const SESSION = sql`json_build_array(extract(epoch from pg_postmaster_start_time()), current_database(), current_user,
  current_schemas(true), ${sql.join(SETTINGS.map((name) => sql`current_setting(${sql.lit(name)})`))})::text`;

function buildSettingCalls(settings: Settings): RawBuilder<string> {
  const calls = Object.entries(settings).map(
    ([name, value]) => sql`set_config(${sql.lit(name)}, ${value}::text, true)`,
  );
  return sql`concat(${sql.join(calls)}) as applied`;
}

/** Refuses an old server, before any statement uses a function that it lacks. */
export async function assertServerVersion(db: Kysely<AnyTables>): Promise<void> {
  const { rows } = await sql<{ version: string }>`select current_setting('server_version_num') as version`.execute(db);
  const version = Math.floor(Number(rows[0]!.version) / 10_000);
  if (version >= MIN_SERVER_VERSION) return;
  throw new AlgebraError('cannot_open', `PostgreSQL ${version} is not supported.`, {
    hint: `Upgrade the server to version ${MIN_SERVER_VERSION} or later.`,
  });
}

/** Applies the settings of a run. They last until they are rolled back, or the transaction ends. */
export async function configure(
  execute: Execute,
  timeLimit: number | undefined,
  extraSettings: Settings = {},
): Promise<State> {
  const timeout: Settings = timeLimit ? { statement_timeout: `${timeLimit}` } : {};
  const [state] = await execute(sql<State>`select ${COMMITS} as commits, ${SESSION} as session,
    current_setting('transaction_isolation') like 'read %' as "isReadCommitted", pg_is_in_recovery() as "isStandby",
    ${buildSettingCalls({ extra_float_digits: '3', ...timeout, ...extraSettings })}`);
  return state!;
}

export async function applySettings(execute: Execute, settings: Settings): Promise<void> {
  await execute(sql`select ${buildSettingCalls(settings)}`);
}

export async function readCommits(execute: Execute): Promise<string> {
  const [row] = await execute(sql<{ commits: string }>`select ${COMMITS} as commits`);
  return row!.commits;
}

/**
 * True if one of these tables was truncated, rewritten, dropped or renamed after the snapshot was taken. Those commands
 * bypass snapshots: a run that waited for `TRUNCATE; INSERT; COMMIT` sees neither the old rows nor the new ones.
 * The rows of pg_class are the snapshot's, while the two functions give the latest state.
 */
export async function wereReplaced(execute: Execute, oids: readonly string[]): Promise<boolean> {
  const replaced = await execute(sql`select 1 from pg_class c
    where c.oid = any (${`{${oids.join()}}`}::text::oid[]) and case when c.relfilenode = 0 then false
      when pg_relation_filenode(c.oid) is distinct from c.relfilenode then true
      else (pg_identify_object('pg_class'::regclass, c.oid, 0)).name <> quote_ident(c.relname) end`);
  return replaced.length > 0;
}
