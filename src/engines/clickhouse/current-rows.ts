/**
 * How to read a table's current rows. ReplacingMergeTree and its relatives keep old versions of a row until a merge,
 * which may never come, and only FINAL hides them. ALTER UPDATE and ALTER DELETE also take effect later.
 */
import { type RawBuilder, sql } from 'kysely';
import {
  type Definition,
  declaredEngine,
  partitionOnlyColumns,
  picksVersions,
  type Reference,
  referencesOf,
  type Selector,
} from './definition.js';
import type { Profile } from './settings.js';

export type Query = <Row>(statement: RawBuilder<Row>) => Promise<Row[]>;

/** Why a table cannot be used, and what to do about it. */
export interface Refusal {
  readonly reason: string;
  readonly hint: string;
}

export interface Reading {
  readonly needsFinal: boolean;
  /** The columns on which partition pruning is unsafe, because it could skip the newest version of a row. */
  readonly partitionColumns: readonly string[];
  readonly refusal: Refusal | undefined;
}

/** What was found in a table and in the tables that it reads from. */
interface Finding {
  /** Names an underlying table that may hold old row versions, which FINAL on the outer table would hide. */
  readonly unmerged?: string | undefined;
  /** Set if an underlying table may hold old row versions that FINAL on the outer table would not hide. */
  readonly unreachable?: Refusal | undefined;
  /** Set if an unfinished mutation makes every read of the table stale. */
  readonly blocked?: Refusal | undefined;
  readonly partitionColumns: readonly string[];
}

/** True for the MergeTree engines that merge rows with the same sorting key, which is all but plain MergeTree. */
const combinesRows = (engine: string): boolean => /^(?!(?:Replicated|Shared)?MergeTree$)\w+MergeTree$/.test(engine);

function combined(findings: readonly Finding[]): Finding {
  return {
    unmerged: findings.find(({ unmerged }) => unmerged)?.unmerged,
    unreachable: findings.find(({ unreachable }) => unreachable)?.unreachable,
    blocked: findings.find(({ blocked }) => blocked)?.blocked,
    partitionColumns: findings.flatMap(({ partitionColumns }) => partitionColumns),
  };
}

/** A system table of this server, or of one replica of each shard. */
function systemTable(name: 'tables' | 'mutations', cluster: string | undefined): RawBuilder<unknown> {
  return cluster === undefined ? sql`system.${sql.raw(name)}` : sql`cluster(${cluster}, system, ${sql.raw(name)})`;
}

export function selectDefinitions(where: RawBuilder<unknown>, cluster?: string): RawBuilder<Definition> {
  return sql`select distinct database, name, engine, create_table_query, partition_key, sorting_key
    from ${systemTable('tables', cluster)} where ${where}`;
}

/**
 * Works out how to read a table, by following views and proxy engines such as Distributed down to the stored tables.
 */
export class CurrentRows {
  constructor(
    private readonly query: Query,
    private readonly profile: Profile,
  ) {}

  async readingOf(table: Definition): Promise<Reading> {
    const { unmerged, unreachable, blocked, partitionColumns } = await this.examine(table, undefined, []);
    // The setting `final` applies to all underlying tables and, unlike the keyword, ignores those that do not support
    // FINAL. With the setting, the keyword is written only for a table that itself merges rows.
    const needsFinal = this.profile.has('final') ? combinesRows(table.engine) : unmerged !== undefined;
    return { needsFinal, partitionColumns, refusal: blocked ?? unreachable };
  }

  /**
   * @param cluster The cluster in whose catalog the table was found.
   * @param above The CREATE statements of the tables that led here, so that a cycle ends.
   */
  private async examine(table: Definition, cluster: string | undefined, above: readonly string[]): Promise<Finding> {
    const name = `${table.database}.${table.name}`;
    if (table.engine.endsWith('MergeTree')) {
      const blocked = await this.pendingMutation(table, cluster);
      if (!combinesRows(table.engine)) return { blocked, partitionColumns: [] };
      return { blocked, unmerged: `the ${table.engine} ${name}`, partitionColumns: partitionOnlyColumns(table) };
    }
    const key = table.create_table_query;
    if (above.includes(key)) return { partitionColumns: [] };
    const findings = referencesOf(table).map(async (reference) => {
      const finding = await this.follow(reference, cluster, [...above, key]);
      return reference.isFinal ? { ...finding, unmerged: undefined } : finding;
    });
    const beneath = combined(await Promise.all(findings));
    const hiding = (reason: string, hint: string): Finding => ({
      ...beneath,
      unmerged: undefined,
      unreachable: { reason, hint },
    });

    if (table.engine === 'Buffer' && beneath.unmerged) {
      return hiding(
        `rows in the Buffer ${name} do not replace those of ${beneath.unmerged} until they are flushed`,
        'Name the table behind the Buffer in the contract.',
      );
    }
    // In an Atomic database, a materialized view's inner table is named by UUID and the lookup above misses it. Its
    // engine is therefore taken from the view's own CREATE statement.
    if (table.engine === 'MaterializedView' && combinesRows(declaredEngine(table)))
      return { ...beneath, unmerged: `the ${declaredEngine(table)} ${name}` };
    if (table.engine !== 'View') return beneath;
    if (picksVersions(table)) return { ...beneath, unmerged: undefined, unreachable: undefined };
    if (!beneath.unmerged || this.profile.has('final')) return beneath;
    return hiding(
      `the view ${name} reads ${beneath.unmerged} without FINAL, so it shows replaced rows`,
      "Write FINAL after that table in the view's query, or name the table itself in the contract.",
    );
  }

  private async follow(reference: Reference, from: string | undefined, above: readonly string[]): Promise<Finding> {
    const matches = (column: string, selector: Selector): RawBuilder<unknown> =>
      typeof selector === 'string'
        ? sql`${sql.id(column)} = ${selector}`
        : sql`match(${sql.id(column)}, ${selector.pattern})`;
    const where = sql`${matches('database', reference.database)} and ${matches('name', reference.table)}`;
    const examineIn = async (cluster: string | undefined): Promise<Finding[]> => {
      const tables = await this.query(selectDefinitions(where, cluster));
      const others = tables.filter((table) => table.create_table_query !== above.at(-1));
      return Promise.all(others.map((table) => this.examine(table, cluster, above)));
    };

    // These two settings propagate to the shards and make any table there current, so the shards need not be inspected.
    const hasSettings = this.profile.has('final') && this.profile.has('apply_mutations_on_fly');
    if (reference.cluster === undefined || hasSettings) return combined(await examineIn(from));
    try {
      return combined(await examineIn(reference.cluster));
    } catch (error) {
      // The user may lack the privilege to call cluster(). If this server has the table too, assume the shards match
      // it.
      const local = await examineIn(undefined);
      if (local.length > 0 || this.profile.has('final')) return combined(local);
      throw error;
    }
  }

  private async pendingMutation(table: Definition, cluster: string | undefined): Promise<Refusal | undefined> {
    if (this.profile.has('apply_mutations_on_fly')) return undefined;
    const pending = await this.query(sql<{ mutation_id: string }>`select mutation_id
      from ${systemTable('mutations', cluster)}
      where database = ${table.database} and table = ${table.name} and not is_done
        and match(command, '^[(]?(UPDATE|DELETE) ')`).catch((error) =>
      // Many users may read a table but not system.mutations. For them, assume that no mutation is pending.
      /Not enough privileges/.test(String(error)) ? [] : Promise.reject(error),
    );
    if (!pending[0]) return undefined;
    return {
      reason: `an ALTER UPDATE or DELETE of ${table.database}.${table.name} has not finished, so it shows old rows`,
      hint: `Wait until system.mutations shows ${pending[0].mutation_id} as done, or use a ClickHouse that has the setting apply_mutations_on_fly.`,
    };
  }
}
