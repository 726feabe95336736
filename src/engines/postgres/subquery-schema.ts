/** `withSchema` on the subqueries that the app gives as masks and weights. */
import {
  type KyselyPlugin,
  OperationNodeTransformer,
  type QueryId,
  type SelectQueryNode,
  type TableNode,
  WithSchemaPlugin,
} from 'kysely';
import { isFromCode } from '../../../dsl/builder/subquery.js';
import { AlgebraError } from '../../../dsl/errors/errors.js';
import { codeOf } from './driver.js';

const UNDEFINED_TABLE = '42P01';
const UNDEFINED_COLUMN = '42703';
const NO_PRIVILEGE = '42501';

/** The names of the tables that a query qualifies with this schema. */
function tablesIn(namespace: string, query: SelectQueryNode): Set<string> {
  const names = new Set<string>();
  class Collector extends OperationNodeTransformer {
    protected override transformTable(node: TableNode): TableNode {
      if (node.table.schema?.name === namespace) names.add(node.table.identifier.name);
      return node;
    }
  }
  new Collector().transformNode(query);
  return names;
}

/**
 * Applies `withSchema` to the app's subqueries alone. On a whole statement of ours it would take the name of a common
 * table expression for that of a table, because the parts of the statement are built separately.
 */
export class SubquerySchema extends OperationNodeTransformer {
  /** The tables that a subquery named without a schema, and that were given this one. */
  private readonly redirected = new Set<string>();

  readonly plugin: KyselyPlugin = {
    transformQuery: ({ node, queryId }) => this.transformNode(node, queryId),
    transformResult: async ({ result }) => result,
  };

  constructor(private readonly namespace: string) {
    super();
  }

  /** Adds a hint to the error of a statement, if the change of schema may have caused it. */
  explain(error: unknown): unknown {
    if (!(error instanceof AlgebraError)) return error;
    const { namespace } = this;
    const { code, message, cause } = error;
    const state = codeOf(cause);
    const suspects = [...this.redirected].filter((table) =>
      state === UNDEFINED_TABLE
        ? message.includes(`${namespace}.${table}`)
        : state === UNDEFINED_COLUMN || state === NO_PRIVILEGE,
    );
    if (suspects.length === 0) return error;
    const hint =
      `The corpus was opened with withSchema, so a subquery looks for ${suspects.join(' and ')} in the schema ` +
      `${namespace}, even if it was built without withSchema. To read a table of another schema, name that schema, ` +
      `as in selectFrom('public.${suspects[0]}').`;
    return new AlgebraError(code, message, { hint, cause });
  }

  protected override transformSelectQuery(node: SelectQueryNode, queryId: QueryId): SelectQueryNode {
    if (!isFromCode(node)) return super.transformSelectQuery(node, queryId);
    const qualified = new WithSchemaPlugin(this.namespace).transformQuery({ node, queryId }) as SelectQueryNode;
    const before = tablesIn(this.namespace, node);
    for (const table of tablesIn(this.namespace, qualified)) if (!before.has(table)) this.redirected.add(table);
    return qualified;
  }
}
