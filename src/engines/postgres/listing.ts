/** The statement that reads PostgreSQL's catalog, and the shape of its result. */
import { type RawBuilder, sql } from 'kysely';
import type { ForeignKey, OwnedForeignKey, Storage } from '../../../compiler/catalog/table-info.js';
import type { Metric } from '../../../dsl/contract/declarations.js';
import type { RemoteColumn, RemoteTable } from '../remote-catalog.js';
import type { IndexKey } from './numbers.js';
import type { Execute } from './state.js';

export interface PostgresColumn extends RemoteColumn {
  /** Its position in the table, which no other column ever takes. */
  readonly number: number;
  /** The expression of a generated column. */
  readonly generated: string | null;
  /** The oid of its declared type, which may be a domain. */
  readonly typeOid: string;
  /** The name of the type under any domains, if that is built in or is citext. */
  readonly baseType: string | null;
  /** The labels of an enum, in their order. */
  readonly labels: readonly string[] | null;
}

export interface PostgresTable extends RemoteTable<PostgresColumn> {
  /** How a contract names it. */
  readonly name: string;
  readonly isView: boolean;
  /**
   * True if its rows can change while no transaction commits. Views and row-level security can depend on the clock or
   * on a setting, a foreign table's rows are stored elsewhere, and a crash empties an unlogged table.
   */
  readonly isVolatile: boolean;
  /** True if it stores all its rows itself, and the role may read the system column `xmin` of each. */
  readonly showsWriters: boolean;
  /** The columns of each unique index, the primary key's first. */
  readonly unique: readonly (readonly string[])[];
  /** True if a key can repeat despite those indexes: they do not cover child tables, and one may be deferred. */
  readonly mayRepeat: boolean;
  readonly references: readonly ForeignKey[];
  /** The foreign keys of its sources, and of the tables that those link to or from. */
  readonly nearbyKeys: readonly OwnedForeignKey[];
  /** The SELECT of a view. */
  readonly definition: string | null;
  /** The oids of the relations that a query of it reads: itself, its children and partitions, and a view's tables. */
  readonly sources: readonly string[];
  /** The approximate indexes on those relations, the ones that cover every row first. */
  readonly vectorIndexes: readonly (IndexKey & { readonly column: string; readonly metric: Metric })[];
}

export interface Listing {
  readonly tables: readonly PostgresTable[];
  /** The names of some tables, for a hint. */
  readonly names: readonly string[];
  readonly configurations: readonly string[];
  readonly configuration: string;
  /** The server's major version. */
  readonly version: number;
  readonly pgvector: { readonly version: string; readonly schema: string } | null;
}

/** The oid of the built-in table access method. */
const HEAP_OID = 2;

const BUILT_IN: Readonly<Record<string, Storage>> = {
  ...{ int2: 'integer', int4: 'integer', int8: 'integer', float4: 'real', float8: 'number', numeric: 'number' },
  ...{ text: 'text', varchar: 'text', uuid: 'uuid', bool: 'boolean', bytea: 'bytes' },
  ...{ timestamp: 'time', timestamptz: 'time', date: 'date', _float4: 'array', _float8: 'array' },
};

// In the fragments below, `c` is the table's row of pg_class, and `n` is its schema's row of pg_namespace.

const RELATIONS = sql`pg_class c join pg_namespace n on n.oid = c.relnamespace
  where c.relkind in ('r', 'p', 'v', 'm', 'f') and n.nspname not in ('pg_catalog', 'information_schema')`;

const PGVECTOR_SCHEMA = sql`(select extnamespace from pg_extension where extname = 'vector')`;

// Text under a collation that ignores case or accents is not equal by its bytes, so it counts as another type.
// A type is known by its schema as well as its name, since a user can call a type of their own "vector" or "date".
const STORAGE = sql`case when k.collisdeterministic is false then 'other'
  when b.typnamespace = ${PGVECTOR_SCHEMA} and b.typname in ('vector', 'halfvec') then 'vector'
  when b.typnamespace <> 'pg_catalog'::regnamespace then 'other'
  when format_type(b.oid, base.typmod) ~ '^numeric[(][0-9]+,0[)]$' then 'integer'
  else coalesce(${JSON.stringify(BUILT_IN)}::text::json ->> b.typname::text, 'other') end`;

const NESTING = sql`case when b.oid in ('json'::regtype, 'jsonb'::regtype) then json_build_object('kind', 'json')
  when b.typcategory = 'A' then json_build_object('kind', 'array', 'element', 'other') end`;

// A domain may be declared over another domain. `b` is the type at the end of that chain.
const BASE_TYPE = sql`with recursive chain(oid, typmod, depth) as (
    select a.atttypid, a.atttypmod, 0
    union all select t.typbasetype, greatest(chain.typmod, t.typtypmod), depth + 1
    from chain join pg_type t on t.oid = chain.oid where t.typtype = 'd')
  select oid, typmod from chain order by depth desc limit 1`;

const BASE_NAME = sql`case when b.typnamespace = 'pg_catalog'::regnamespace
  or b.typname = 'citext' and b.typnamespace = (select extnamespace from pg_extension where extname = 'citext')
  then b.typname end`;

const LABELS = sql`select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = b.oid`;

const COLUMNS = sql`select json_agg(json_build_object('name', a.attname, 'number', a.attnum, 'type', format_type(a.atttypid, a.atttypmod),
    'storage', ${STORAGE}, 'nesting', ${NESTING}, 'nullable', not a.attnotnull,
    'typeOid', a.atttypid::text, 'baseType', ${BASE_NAME}, 'labels', (${LABELS}),
    'generated', pg_get_expr(d.adbin, d.adrelid)) order by a.attnum)
  from pg_attribute a cross join lateral (${BASE_TYPE}) as base
  join pg_type b on b.oid = base.oid
  left join pg_collation k on k.oid = a.attcollation
  left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  where a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped`;

const UNIQUE = sql`select json_agg((select json_agg(a.attname) from pg_attribute a
    where a.attrelid = c.oid and a.attnum = any ((i.indkey::int2[])[0:i.indnkeyatts - 1])) order by not i.indisprimary)
  from pg_index i where i.indrelid = c.oid and i.indisunique and i.indisvalid and i.indpred is null and i.indexprs is null`;

const MAY_REPEAT = sql`c.relkind = 'r' and exists (select from pg_inherits where inhparent = c.oid)
  or exists (select from pg_index where indrelid = c.oid and indisunique and not indimmediate)`;

const SOURCES = sql`with recursive reached(oid) as (
    select c.oid
    union select next.oid from reached, lateral (
      select inhrelid from pg_inherits where inhparent = reached.oid
      union all select d.refobjid from pg_class v join pg_rewrite w on w.ev_class = v.oid
      join pg_depend d on d.classid = 'pg_rewrite'::regclass and d.objid = w.oid and d.refclassid = 'pg_class'::regclass
      where v.oid = reached.oid and v.relkind = 'v') as next(oid))
  select array_agg(oid) as oids from reached`;

const IS_VOLATILE = sql`c.relrowsecurity or exists (select from pg_class s
  where s.oid = any (sources.oids) and (s.relkind in ('v', 'f') or s.relpersistence <> 'p'))`;

const SHOWS_WRITERS = sql`c.relkind in ('r', 'm') and not c.relhassubclass and has_table_privilege(c.oid, 'select')
  and c.relam = ${sql.lit(HEAP_OID)}`;

// An index counts if its key is a column, or a cast of a column. `k` is that key, and `a` the column.
const VECTOR_INDEXES = sql`select json_agg(json_build_object('column', a.attname, 'type', t.typname,
    'metric', replace(split_part(o.opcname, '_', 2), 'ip', 'dot'), 'dimensions', k.atttypmod, 'isCast', i.indexprs is not null)
    order by i.indpred is not null, i.indexprs is not null, i.indexrelid)
  from pg_index i join pg_opclass o on o.oid = i.indclass[0]
  join pg_type t on t.oid = o.opcintype
  join pg_attribute k on k.attrelid = i.indexrelid and k.attnum = 1
  join pg_attribute a on a.attrelid = i.indrelid and (a.attnum = i.indkey[0]
    or pg_get_expr(i.indexprs, i.indrelid) = format('(%I)::%s', a.attname, format_type(k.atttypid, k.atttypmod)))
  where i.indrelid = any (sources.oids) and i.indisvalid
    and o.opcname ~ '^(vector|halfvec)_(cosine|ip|l2)_ops$' and t.typnamespace = ${PGVECTOR_SCHEMA}`;

const NEIGHBOURS = sql`select unnest(sources.oids)
  union select confrelid from pg_constraint where contype = 'f' and conrelid = any (sources.oids)
  union select conrelid from pg_constraint where contype = 'f' and confrelid = any (sources.oids)`;

/** @param owners The oids of the tables whose foreign keys are listed. */
function references(name: RawBuilder<unknown>, owners: RawBuilder<unknown>): RawBuilder<unknown> {
  const column = (table: string, numbers: string): RawBuilder<string> =>
    sql`(select attname from pg_attribute where attrelid = ${sql.ref(table)} and attnum = ${sql.ref(numbers)}[1])`;
  return sql`select json_agg(json_build_object('from', ${column('f.conrelid', 'f.conkey')},
      'owner', (select ${name} from ${RELATIONS} and c.oid = f.conrelid),
      'table', (select ${name} from ${RELATIONS} and c.oid = f.confrelid), 'to', ${column('f.confrelid', 'f.confkey')}))
    from pg_constraint f where f.conrelid in (${owners}) and f.contype = 'f' and cardinality(f.conkey) = 1`;
}

function listingQuery(wanted?: readonly string[], namespace?: string): RawBuilder<string> {
  const isBare = namespace === undefined ? sql`pg_table_is_visible(c.oid)` : sql`n.nspname = ${namespace}::name`;
  const qualified = sql`n.nspname || '.' || c.relname`;
  const name = sql`case when ${isBare} then c.relname::text else ${qualified} end`;
  const given = sql`(select json_array_elements_text(${JSON.stringify(wanted)}::text::json))`;
  const chosen = wanted ? sql`(${name} in ${given} or ${qualified} in ${given})` : sql`not c.relispartition`;
  const list = (items: RawBuilder<unknown>): RawBuilder<unknown> => sql`coalesce((${items}), '[]')`;
  const table = sql`select json_build_object('name', ${name}, 'path', array[n.nspname, c.relname],
      'isView', c.relkind in ('v', 'f'), 'isVolatile', ${IS_VOLATILE}, 'columns', ${list(COLUMNS)},
      'unique', ${list(UNIQUE)}, 'mayRepeat', ${MAY_REPEAT}, 'showsWriters', ${SHOWS_WRITERS},
      'references', ${list(references(name, sql`c.oid`))}, 'nearbyKeys', ${list(references(name, NEIGHBOURS))},
      'definition', case when c.relkind in ('v', 'm') then pg_get_viewdef(c.oid) end,
      'sources', sources.oids::text[], 'vectorIndexes', ${list(VECTOR_INDEXES)})
    from (${SOURCES}) as sources`;
  return sql`select json_build_object(
    'tables', ${list(sql`select json_agg((${table}) order by c.relname) from ${RELATIONS} and ${chosen}`)},
    'names', ${list(sql`select json_agg(name) from (select ${name} as name from ${RELATIONS} limit 200) as few`)},
    'version', current_setting('server_version_num')::int / 10000,
    'configurations', (select json_agg(cfgname) from pg_ts_config where pg_ts_config_is_visible(oid)),
    'configuration', current_setting('default_text_search_config'),
    'pgvector', (select json_build_object('version', extversion, 'schema', nspname)
      from pg_extension e join pg_namespace n on n.oid = e.extnamespace where extname = 'vector'))::text`;
}

/**
 * Reads all that is needed of the catalog. Call it inside a transaction.
 * @param wanted The tables to list, as a contract names them. Without it, every table of the user's is listed.
 * @param namespace The schema to which a bare name refers. Without it, the search path decides.
 */
export async function readListing(execute: Execute, wanted?: readonly string[], namespace?: string): Promise<Listing> {
  // The planner overestimates this statement, and JIT compilation would add seconds to its few milliseconds. That
  // choice is made during planning, so the statement can put the setting back itself.
  const [before] = await execute(sql<{ jit: string }>`select jit, set_config('jit', 'off', true) as applied
    from (select current_setting('jit') as jit offset 0) as before`);
  const [row] = await execute(sql<{ listing: string }>`select (${listingQuery(wanted, namespace)}) as listing,
    set_config('jit', ${before!.jit}, true) as applied`);
  return JSON.parse(row!.listing);
}
