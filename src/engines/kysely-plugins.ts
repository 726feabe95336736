/**
 * The plugins of the app's Kysely. Our statements do not pass through them, because the contract already has the
 * database's own names. So we ask what they would do to a query of each table: a change of schema is followed, and any
 * other change to the rows that are read is refused.
 */
import { type Kysely, type KyselyPlugin, type SelectQueryNode, TableNode } from 'kysely';
import type { AnyTables } from '../../compiler/sql/fragments.js';
import { AlgebraError } from '../../dsl/errors/errors.js';

type Db = Kysely<AnyTables>;

/** The protected methods of CamelCasePlugin. `instanceof` would miss it in an app that loads Kysely as CommonJS. */
interface CaseMapper {
  camelCase(name: string): string;
  snakeCase(name: string): string;
}

const isCaseMapper = (plugin: KyselyPlugin): plugin is KyselyPlugin & CaseMapper =>
  'camelCase' in plugin && 'snakeCase' in plugin;

const QUERY_ID = { queryId: 'algebra' };

const selectAll = (db: Db, table: string): SelectQueryNode => db.selectFrom(table).selectAll().toOperationNode();

function schemaOf({ from }: SelectQueryNode): string | undefined {
  const table = from?.froms[0];
  return table && TableNode.is(table) ? table.table.schema?.name : undefined;
}

/** The SQL of the clauses that decide which rows a query reads. */
function rowSource(db: Db, query: SelectQueryNode): string {
  const { kind, from, joins, where, having, setOperations } = query;
  const clauses: SelectQueryNode = { kind, with: query.with, from, joins, where, having, setOperations };
  return db.getExecutor().compileQuery(clauses, QUERY_ID).sql;
}

/**
 * The schema in which the app's queries look for a bare table name, or undefined if they use the search path. Ask for
 * each run, since a plugin can take its tenant from the request.
 *
 * @param limitation Ends the message that refuses a plugin.
 */
export function namespaceOf(
  given: Db,
  tables: readonly string[],
  limitation = 'and a search can follow only withSchema',
): string | undefined {
  const { plugins } = given.getExecutor();
  if (plugins.length === 0) return undefined;
  const plain = given.withoutPlugins();
  const others = plugins.reduce((db, plugin) => (isCaseMapper(plugin) ? db : db.withPlugin(plugin)), plain);
  const bare = tables.find((table) => !table.includes('.')) ?? tables[0]?.split('.').at(-1) ?? 'table';
  const schema = schemaOf(selectAll(others, bare));
  const expected = schema === undefined ? plain : plain.withSchema(schema);
  for (const table of tables) {
    // A plugin that comes before CamelCasePlugin knows the table by its name in camel case.
    const spellings = [table, ...plugins.filter(isCaseMapper).map((mapper) => mapper.camelCase(table))];
    for (const name of spellings) {
      const actual = rowSource(plain, selectAll(others, name));
      if (actual === rowSource(plain, selectAll(expected, name))) continue;
      const change = `A Kysely plugin turns a query of ${table} into "${actual.replace(/^select\s+/, 'select … ')}"`;
      throw new AlgebraError('bad_option', `${change}, ${limitation}.`, {
        hint: 'Open db.withoutPlugins(). Put the real names of the tables in the contract, and filter rows with within().',
      });
    }
  }
  // CamelCasePlugin renames the schema too.
  return schema === undefined ? undefined : schemaOf(selectAll(given, bare));
}
