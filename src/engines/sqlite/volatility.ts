/**
 * Finds the tables whose rows can change without a write: views and generated columns that call the app's functions or
 * read the clock, and virtual tables that keep their rows outside the database. It reads the bytecode that SQLite
 * compiles for the table, in which nested views are expanded and each function call is named.
 */
import { sql } from 'kysely';
import { definitionOf, type Read, type Relation } from './pragmas.js';
import { readVirtualTable } from './virtual-tables.js';

interface Instruction {
  readonly opcode: string;
  /** For a function call, `name(argument count)`. For a virtual table, its address. */
  readonly p4: string | null;
}

const CALLS = new Set(['Function', 'PureFunc', 'AggStep', 'AggStep1', 'AggValue', 'AggInverse', 'AggFinal']);
/** SQLite marks these as deterministic, though each reads the clock if it is given 'now' or no time at all. */
const CLOCK_FUNCTIONS = new Set(['date', 'time', 'datetime', 'julianday', 'unixepoch', 'strftime', 'timediff']);
/** The functions of sqlite-vec and of full-text search, which SQLite does not list as built in. */
const EXTENSION_FUNCTIONS =
  /^(?:vec_(?:distance_\w+|f32|length|normalize|slice|add|sub|to_json)|bm25|match|highlight|snippet)$/;
const STORED_MODULES = new Set(['vec0', 'fts5', 'fts4', 'fts3', 'rtree', 'rtree_i32', 'geopoly']);
const SQLITE_DETERMINISTIC = 0x800;

/**
 * The built-in functions that reading these columns calls, or undefined if the table is volatile.
 *
 * @param relations All of the connection's tables.
 */
export function stableCallsOf(
  relation: Relation,
  columns: readonly string[],
  relations: readonly Relation[],
  read: Read,
): string[] | undefined {
  const selected = sql.join(columns.map((name) => sql.id(name)));
  const program = read(sql<Instruction>`explain select ${selected} from ${sql.id(relation.schema, relation.name)}`);
  const calls = program.filter(({ opcode }) => CALLS.has(opcode));
  const functions = new Set(calls.map(({ p4 }) => `${p4}`.replace(/\(-?\d+\)$/, '').toLowerCase()));
  if (![...functions].every((name) => isPure(name, read))) return undefined;
  const builtIns = [...functions].filter((name) => !EXTENSION_FUNCTIONS.test(name));
  if (relation.type === 'virtual') return isStored(relation, read) ? builtIns : undefined;
  const opened = virtualTablesIn(program);
  const stable = opened.length > 0 ? stableVirtualTables(relations, read) : [];
  return opened.every((address) => stable.includes(address)) ? builtIns : undefined;
}

/** True if a definition may hold a literal such as x'ff'. The bytecode shows its bytes as text, which need not be UTF-8. */
export function mayHaveBlobLiteral(relations: readonly Relation[], read: Read): boolean {
  return [...new Set(relations.map(({ schema }) => schema))].some(
    (schema) =>
      read(sql`select 1 from ${sql.id(schema, 'sqlite_schema')} where sql glob ${"*[xX]'[0-9a-fA-F][0-9a-fA-F]*"}`)
        .length > 0,
  );
}

/**
 * True if a function's result depends only on its arguments. The deterministic flag is trusted only on built-in
 * functions, because an app may set it on a function that reads the app's own state.
 */
function isPure(name: string, read: Read): boolean {
  if (CLOCK_FUNCTIONS.has(name)) return false;
  if (EXTENSION_FUNCTIONS.test(name)) return true;
  const overloads = read(sql<{ builtin: number; type: string; flags: number }>`
    select builtin, type, flags from pragma_function_list where name = ${name}`);
  // Aggregate and window functions have no deterministic flag, but all the built-in ones are deterministic.
  return overloads.every(({ builtin, type, flags }) => builtin && (type !== 's' || flags & SQLITE_DETERMINISTIC));
}

function isStored(relation: Relation, read: Read): boolean {
  return STORED_MODULES.has(readVirtualTable(definitionOf(relation, read))?.module ?? '');
}

function virtualTablesIn(program: readonly Instruction[]): (string | null)[] {
  return program.filter(({ opcode }) => opcode === 'VOpen').map(({ p4 }) => p4);
}

/** The addresses of the virtual tables whose rows depend only on the database or on their arguments. */
function stableVirtualTables(relations: readonly Relation[], read: Read): (string | null)[] {
  const stored = relations.filter((relation) => relation.type === 'virtual' && isStored(relation, read));
  const tables = [
    sql`json_each('[]')`,
    sql`json_tree('[]')`,
    ...stored.map(({ schema, name }) => sql.id(schema, name)),
  ];
  return tables.flatMap((table) => {
    try {
      return virtualTablesIn(read(sql<Instruction>`explain select 1 from ${table}`));
    } catch {
      // This table cannot be opened, perhaps because its tokenizer is not loaded, so no working view reads it.
      return [];
    }
  });
}
