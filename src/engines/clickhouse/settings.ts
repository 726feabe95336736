/**
 * The settings that are sent with each statement. A user's profile can make ClickHouse silently truncate, skip or round
 * a result, so those settings are overridden. Sending a setting that the server does not know is an error, so the
 * server's list of settings is read first.
 */

import { AlgebraError } from '../../../dsl/errors/errors.js';
import { messageOf } from '../engine.js';
import { clickhouseLiteral } from './literal.js';
import { createOptionError } from './url.js';

export type Settings = Readonly<Record<string, string>>;

/** Every supported version has these, so they can be sent before the server's list is known. */
const ON_EVERY_VERSION: Settings = {
  skip_unavailable_shards: '0',
  read_overflow_mode: 'throw',
  result_overflow_mode: 'throw',
  timeout_overflow_mode: 'throw',
  // The server copies the query vector for each row of a block, so small blocks limit its memory use.
  max_block_size: '4096',
};

const NO_PAGING: Settings = { limit: '0', offset: '0' };

/**
 * The settings that keep every statement's result complete and current. `Profile` adds 'throw' for each overflow mode.
 */
const WHOLE_RESULTS: Settings = {
  ...ON_EVERY_VERSION,
  // No rows are left out. Row policies and additional_table_filters stay, since they say what the user may see.
  ...NO_PAGING,
  additional_result_filter: '',
  partial_result_on_first_cancel: '0',
  parallel_replicas_count: '0',
  parallel_replica_offset: '0',
  ignore_cold_parts_seconds: '0',
  // No rows are out of date.
  use_query_cache: '0',
  fallback_to_stale_replicas_for_distributed_queries: '0',
  apply_deleted_mask: '1',
  apply_patch_parts: '1',
  apply_mutations_on_fly: '1',
  // Numbers come back as JSON numbers, with all their digits.
  output_format_float_precision: '0',
  output_format_always_write_decimal_point_in_float_and_decimal: '0',
  // A read-only statement stops when its client is gone.
  cancel_http_readonly_queries_on_client_close: '1',
};

/** The settings for a program's statements. They change what SQL means, so they are not applied to a user's own SQL. */
const PROGRAMS: Settings = {
  // Apply FINAL to every table, including those that a view reads.
  final: '1',
  do_not_merge_across_partitions_select_final: '0',
  // Filter only after FINAL. An earlier filter could drop the new version of a row, and so expose the old one.
  optimize_move_to_prewhere_if_final: '0',
  use_skip_indexes_if_final: '0',
  defer_partition_pruning_after_final: '1',
  apply_prewhere_after_final: '1',
  apply_row_policy_after_final: '1',
  // Query every shard regardless of the sharding key, and merge the shards' results.
  optimize_skip_unused_shards: '0',
  distributed_group_by_no_merge: '0',
  // The statements are written for these defaults.
  empty_result_for_aggregation_by_empty_set: '0',
  aggregate_functions_null_for_empty: '0',
  optimize_trivial_approximate_count_query: '0',
  transform_null_in: '0',
  precise_float_parsing: '1',
  // These also decide how toJSONString writes a JSON, Dynamic, Map or Tuple value: numbers as numbers, and times in UTC.
  date_time_output_format: 'iso',
  output_format_json_named_tuples_as_objects: '1',
  output_format_json_map_as_array_of_tuples: '0',
  output_format_json_quote_64bit_integers: '0',
  output_format_json_quote_decimals: '0',
  output_format_json_quote_denormals: '0',
  output_format_json_quote_64bit_floats: '0',
};

/** A long statement needs the parser's limits raised. */
export function roomFor(statement: string): Settings {
  const size = `${4 * statement.length}`;
  return statement.length < 50_000
    ? {}
    : { max_query_size: size, max_ast_elements: size, max_expanded_ast_elements: size };
}

type Send = (statement: string, settings: Settings) => Promise<Record<string, unknown>[]>;

/** The settings to send to one server, for one user. */
export class Profile {
  /** For any statement. */
  readonly common: Settings;
  /** For the statements of a program. */
  readonly programs: Settings;
  /** For the queries that the app builds on the result of `compile`. */
  readonly appQueries: Settings;
  /** For SQL that a user wrote. */
  readonly userSql: Settings;
  /**
   * The SETTINGS clause that ends each statement of a program. A server does not forward a request's setting to the
   * shards if its own profile already has that value, so a shard with a different profile would miss it. Settings in
   * the statement's text always reach the shards.
   */
  readonly clause: string;

  /**
   * @param names The settings of interest that the server has.
   * @param inEffect Those of them that do something. Some versions list settings that only ClickHouse Cloud obeys.
   * @param isReadOnly Whether the user's `readonly` is set. The server then refuses writes, and any change to it.
   * @param given The settings in the URL.
   */
  private constructor(
    names: ReadonlySet<string>,
    private readonly inEffect: ReadonlySet<string>,
    isReadOnly: boolean,
    given: Settings,
  ) {
    const known = (settings: Settings): Settings =>
      Object.fromEntries(Object.entries(settings).filter(([name]) => names.has(name)));
    const modes = Object.fromEntries([...names].filter(isOverflowMode).map((name) => [name, 'throw']));
    const forced: Settings = { ...WHOLE_RESULTS, ...modes, ...PROGRAMS };
    for (const [name, value] of Object.entries(given)) {
      if (!names.has(name)) throw createOptionError(name, 'is not supported, because the server has no such setting');
      const allowed = name === 'readonly' ? ['1', '2'] : [forced[name] ?? value];
      if (!allowed.includes(value)) throw createOptionError(name, `can only be '${allowed.join("' or '")}'`);
    }

    const { readonly: level, ...chosen } = given;
    const readOnly = (readonly: string): Settings => (isReadOnly ? {} : { readonly });
    this.common = { ...chosen, ...known(WHOLE_RESULTS), ...modes };
    // `readonly = 2` forbids writes as 1 does, but allows a SETTINGS clause and the table functions that a view may
    // use.
    this.programs = { ...this.common, ...known(PROGRAMS), ...readOnly('2') };
    this.appQueries = { ...this.common, ...(level && readOnly(level)) };
    this.userSql = { ...this.common, ...readOnly('1') };
    const assignments = Object.entries(known(forced)).map(
      ([name, value]) => `${name} = ${/^\d+$/.test(value) ? value : clickhouseLiteral(value)}`,
    );
    this.clause = `settings ${assignments.join(', ')}`;
  }

  has(setting: 'final' | 'apply_mutations_on_fly'): boolean {
    return this.inEffect.has(setting);
  }

  /**
   * Reads the server's settings. They are aggregated into one row, so that a profile's row limit cannot truncate them.
   */
  static async read(send: Send, given: Settings, last: Profile | undefined): Promise<Profile> {
    const wanted = Object.keys({ ...WHOLE_RESULTS, ...PROGRAMS, ...given, readonly: '' });
    const statement = `select groupArray(name) as names, groupArray(value) as current,
        groupArrayIf(name, description not like 'Only %ClickHouse Cloud%') as working
      from system.settings where name like '%overflow_mode%' or name in (${wanted.map(clickhouseLiteral).join()})`;
    const row = await firstRow(send, statement, last?.common ?? ON_EVERY_VERSION);
    const { names = [], current = [], working = [] } = (row ?? {}) as Partial<Record<string, string[]>>;
    if (!['readonly', ...Object.keys(ON_EVERY_VERSION)].every((name) => names.includes(name))) {
      throw new AlgebraError('cannot_open', 'ClickHouse did not list its settings, so a result could be cut unseen.', {
        hint: "Remove whatever limits or filters system.settings from the user's profile.",
      });
    }
    const isReadOnly = /^[1-9]/.test(current[names.indexOf('readonly')]!);
    return new Profile(new Set(names), new Set(working), isReadOnly, given);
  }
}

function isOverflowMode(name: string): boolean {
  return /_overflow_mode(?:_|$)/.test(name);
}

/**
 * Runs the query for the list of settings. Until that list is known, overriding an optional setting could be an error.
 * So the query is retried with an override only after a symptom proves that the setting exists: no row means that the
 * profile has an `offset`, and an error about the query cache means that it has `use_query_cache`.
 */
async function firstRow(send: Send, statement: string, settings: Settings): Promise<object | undefined> {
  try {
    const [row] = await send(statement, settings);
    return row ?? ('offset' in settings ? undefined : await firstRow(send, statement, { ...settings, ...NO_PAGING }));
  } catch (error) {
    // The query cache refuses a statement that reads a system table.
    if ('use_query_cache' in settings || !/query_cache_\w+_handling/.test(messageOf(error))) throw error;
    return firstRow(send, statement, { ...settings, use_query_cache: '0' });
  }
}
