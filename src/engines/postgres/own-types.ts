/** Comparisons on types whose equality or order in PostgreSQL is not that of their text, such as citext and enums. */
import { isIP } from 'node:net';
import { IdentifierNode, sql } from 'kysely';
import type { Condition, Field, Sql } from '../../../compiler/sql/fragments.js';
import type { Comparison } from '../../../dsl/ast/node.js';
import { AlgebraError, excerpt } from '../../../dsl/errors/errors.js';
import type { PostgresColumn, PostgresTable } from './listing.js';
import { array } from './numbers.js';

/** Each function gives undefined where the column's text gives the right answer. */
interface OwnType {
  among(column: Sql, values: readonly string[]): Condition | undefined;
  ordered(column: Sql, op: Ordering, value: string): Condition;
  /** Why a value has no place in the type's order, if it has none. */
  problemWith?(value: string): string | undefined;
}

type Ordering = Exclude<Comparison, '=='>;

const textOf = (column: Sql): Sql => sql`(${column}::text collate "default")`;

/** A type that compares as text does, once both sides are in a normal form. */
function normalized(normal: (text: Sql) => Sql): OwnType {
  return {
    among: (column, values) =>
      sql`${normal(textOf(column))} in (select ${normal(sql`v`)} from unnest(${array(values, 'text')}) as v)`,
    ordered: (column, op, value) =>
      sql`${normal(textOf(column))} collate "C" ${sql.raw(op)} ${normal(sql`${value}::text`)}`,
  };
}

/** A type whose values the server parses and compares. It refuses a value that it cannot parse. */
function parsed(type: string): OwnType {
  const cast = (value: Sql): Sql => sql`${value}::text::${sql.raw(type)}`;
  return {
    among: (column, values) => sql`${cast(column)} in (select unnest(${array(values, type)}))`,
    ordered: (column, op, value) => sql`${cast(column)} ${sql.raw(op)} (select ${cast(sql`${value}`)})`,
  };
}

function isAddress(value: string): boolean {
  const [, address = '', bits = 0] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(value) ?? [];
  const version = isIP(address);
  return version !== 0 && Number(bits) <= (version === 4 ? 32 : 128);
}

const INET: OwnType = {
  ...parsed('inet'),
  among: (column, values) => parsed('inet').among(column, values.filter(isAddress)),
  problemWith: (value) =>
    isAddress(value) ? undefined : 'Write a whole IP address, such as "10.0.0.1" or "10.0.0.0/8".',
};

function enumeration(labels: readonly string[]): OwnType {
  return {
    among: () => undefined,
    ordered: (column, op, value) =>
      sql`array_position(${array(labels, 'text')}, ${textOf(column)}) ${sql.raw(op)} ${sql.lit(labels.indexOf(value) + 1)}`,
    problemWith: (value) =>
      labels.includes(value)
        ? undefined
        : `Write one of the enum's labels. In order, they are ${excerpt(labels.join(', '))}.`,
  };
}

const PARSED = ['interval', 'time', 'timetz', 'money', 'macaddr', 'macaddr8', 'oid', 'pg_lsn'];

const BY_NAME = new Map<string | null, OwnType>([
  // citext is defined by lower() under the database's collation. Its own operators may be off the search path.
  ['citext', normalized((text) => sql`lower(${text})`)],
  ['bpchar', normalized((text) => sql`rtrim(${text})`)],
  ['inet', INET],
  ['cidr', INET],
  ...PARSED.map((name) => [name, parsed(name)] as const),
]);

const ownTypeOf = ({ labels, baseType }: PostgresColumn): OwnType | undefined =>
  labels ? enumeration(labels) : BY_NAME.get(baseType);

function nameOf(column: Field): string | undefined {
  const last = column.toOperationNode().parameters.at(-1);
  return last && IdentifierNode.is(last) ? last.name : undefined;
}

/** Each method takes the comparison by text, and gives it back for a column that needs no other. */
export class OwnTypes {
  constructor(private readonly tables: readonly PostgresTable[]) {}

  among(column: Field, values: readonly string[], byText: Condition): Condition {
    return choose(column, this.typesOf(column), (type) => type?.among(column, values) ?? byText);
  }

  ordered(column: Field, op: Ordering, value: string, byText: Condition): Condition {
    const types = this.typesOf(column);
    const problems = [...types.values()].map((type) => type?.problemWith?.(value));
    const message = `${nameOf(column)} cannot be compared with ${excerpt(JSON.stringify(value))} by ${op}.`;
    if (problems.length > 0 && problems.every(Boolean))
      throw new AlgebraError('bad_argument', message, { hint: problems.join(' ') });
    return choose(column, types, (type) => {
      // The value suits a column of this name in another table, so the server refuses it if this branch is taken.
      if (type?.problemWith?.(value)) return sql`(${`${message} `}::text || left(${column}::text, 0))::boolean`;
      return type?.ordered(column, op, value) ?? byText;
    });
  }

  /** The types that the column may have, by oid. A field has no table, and several may have a column of its name. */
  private typesOf(column: Field): Map<string, OwnType | undefined> {
    if (column.storage !== 'other') return new Map();
    const name = nameOf(column);
    const namesakes = this.tables.flatMap(({ columns }) =>
      columns.filter((c) => c.name === name && c.storage === 'other'),
    );
    return new Map(namesakes.map((namesake) => [namesake.typeOid, ownTypeOf(namesake)]));
  }
}

/** The condition for the column's type. If it may have several, the server chooses. */
function choose(
  column: Field,
  types: ReadonlyMap<string, OwnType | undefined>,
  conditionFor: (type: OwnType | undefined) => Condition,
): Condition {
  const cases = [...types].map(([oid, type]) => ({ oid, condition: conditionFor(type) }));
  const first = cases[0]?.condition ?? conditionFor(undefined);
  if (cases.every(({ condition }) => condition === first)) return first;
  const branches = cases.map(({ oid, condition }) => sql`when ${sql.lit(oid)}::oid then ${condition}`);
  return sql`(case pg_typeof(${column})::oid ${sql.join(branches, sql` `)} end)`;
}
