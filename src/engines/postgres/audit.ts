/**
 * Checks every row of a table once, and after that only the rows that have been written since.
 *
 * Each row holds in `xmin` the transaction that wrote it. A snapshot has a horizon, before which every transaction had
 * ended. If a later snapshot sees a row whose `xmin` is before that horizon, then the earlier one saw the same row.
 */
import { sql } from 'kysely';
import type { Task } from '../../../compiler/source/task.js';
import type { Snapshot } from '../../../compiler/sql/dialect.js';
import type { Condition } from '../../../compiler/sql/fragments.js';
import type { PostgresTable } from './listing.js';

/** What the checks of one table found, in a snapshot with this horizon. */
interface Findings {
  /** Changes if the table's name or a column's name comes to stand for other data. */
  readonly identity: string;
  readonly horizon: bigint;
  readonly rows: number;
  /** By its name, each condition on the row `t` that no row met. It is null for one that some row has met. */
  readonly faults: ReadonlyMap<string, Condition | null>;
}

/** The latest findings for each table, by its path. */
export type AuditLog = Map<string, Findings>;

/** `xmin` has 32 bits and wraps around, so it can be compared only with a horizon that is much nearer than 2^31. */
const MAX_HORIZON_AGE = 2n ** 30n;

export class Auditor {
  private readonly horizon: bigint;
  private readonly next: bigint;

  /**
   * @param earlier A copy of `log` from before this snapshot was taken. A snapshot can rely only on earlier ones, since
   * a later one does not see the rows that were deleted in between.
   * @param state `commits` starts with the text of the snapshot, `horizon:next:…`.
   */
  constructor(
    private readonly log: AuditLog,
    private readonly earlier: AuditLog,
    private readonly state: { readonly commits: string; readonly session: string },
  ) {
    [this.horizon, this.next] = state.commits.split(':', 2).map(BigInt) as [bigint, bigint];
  }

  /** The findings for this version of the data, if the table has been read for them already. */
  current(snapshot: Snapshot, table: PostgresTable): Findings | undefined {
    return snapshot.cache.get(keyOf(table)) as Findings | undefined;
  }

  /** True if no row meets the condition. False if one does, or once did. It may read the whole table. */
  *isFreeOf(snapshot: Snapshot, table: PostgresTable, name: string, fault: Condition): Task<boolean> {
    const current = this.current(snapshot, table);
    if (current?.faults.has(name)) return current.faults.get(name) !== null;
    const identity = JSON.stringify([this.state.session, table.sources, table.columns]);
    const last = current ?? this.earlier.get(keyOf(table));
    const before = last?.identity === identity && this.next - last.horizon < MAX_HORIZON_AGE ? last : undefined;
    if (before?.faults.get(name) === null) return false;

    const faults = new Map(before?.faults);
    const isRecent = sql`age(t.xmin) <= (select age(${String((before?.horizon ?? 0n) % 2n ** 32n)}::text::xid))`;
    const known = [...faults].flatMap(([each, condition]) => (condition ? { name: each, condition } : []));
    const added = faults.has(name) ? [] : [{ name, condition: fault }];
    if (added.length > 0) faults.set(name, fault);
    // One test serves all the known conditions, so a row that is not recent costs little more than counting it.
    const suspects = [
      ...(known.length > 0 ? [sql`case when ${isRecent} then ${anyOf(known)} end`] : []),
      ...added.map(({ condition }) => condition),
    ];
    const checks = [...known, ...added];
    const met = sql`bool_or(${sql.join(suspects, sql` or `)})`;
    const from = snapshot.db.selectFrom(sql`${sql.id(...table.path)}`.as('t'));
    const [found] = yield* snapshot.all(from.select([sql`count(*)`.as('rows'), met.as('met')]));
    for (const { name: each, condition } of found!.met ? checks : []) {
      const failing = from.select(sql.lit(1).as('one')).where(condition).limit(sql.lit(1));
      if ((yield* snapshot.all(failing)).length > 0) faults.set(each, null);
    }

    const findings = { identity, horizon: this.horizon, rows: Number(found!.rows), faults };
    snapshot.cache.set(keyOf(table), findings);
    this.log.set(keyOf(table), findings);
    return faults.get(name) !== null;
  }
}

const keyOf = ({ path }: PostgresTable): string => `audit ${JSON.stringify(path)}`;

const anyOf = (checks: readonly { condition: Condition }[]): Condition =>
  sql`(${sql.join(
    checks.map(({ condition }) => condition),
    sql` or `,
  )})`;
