/** Kysely over the official ClickHouse client. */
import {
  type AliasNode,
  type CompiledQuery,
  DefaultQueryCompiler,
  DummyDriver,
  IdentifierNode,
  Kysely,
  type KyselyPlugin,
  MysqlAdapter,
  MysqlIntrospector,
  OperationNodeTransformer,
  type QueryResult,
  RawNode,
  type SelectionNode,
} from 'kysely';
import type { AnyTables } from '../../../compiler/sql/fragments.js';
import { clickhouseLiteral, clickhouseName } from './literal.js';

export type Send = (statement: string) => Promise<Record<string, unknown>[]>;

export const ALIAS_PREFIX = 'algebra_';

class Compiler extends DefaultQueryCompiler {
  protected override visitIdentifier({ name }: IdentifierNode): void {
    this.append(clickhouseName(name));
  }

  protected override appendValue(value: unknown): void {
    this.append(clickhouseLiteral(value));
  }

  protected override appendImmediateValue(value: unknown): void {
    this.appendValue(Number.isSafeInteger(value) ? BigInt(value as number) : value);
  }
}

/** In ClickHouse, an alias shadows a column of the same name throughout its query, so our aliases get a prefix. */
class PrefixAliases extends OperationNodeTransformer {
  protected override transformSelection(node: SelectionNode): SelectionNode {
    const { alias } = node.selection as AliasNode;
    if (!alias || !IdentifierNode.is(alias) || alias.name.startsWith(ALIAS_PREFIX)) return node;
    return {
      ...node,
      selection: { ...(node.selection as AliasNode), alias: IdentifierNode.create(ALIAS_PREFIX + alias.name) },
    };
  }
}

export const prefixAliases: KyselyPlugin = {
  transformQuery: ({ node }) => new PrefixAliases().transformNode(node),
  transformResult: async ({ result }) => result,
};

/**
 * Prevents partition pruning on the given columns. In a WHERE clause it rewrites `alias.column` as `[alias.column][1]`,
 * which has the same value but is opaque to index analysis.
 */
class HideFromIndexes extends OperationNodeTransformer {
  constructor(private readonly columns: ReadonlySet<string>) {
    super();
  }

  protected override transformRaw(node: RawNode): RawNode {
    const [alias, column, ...more] = node.parameters;
    const isPair = alias && column && more.length === 0 && node.sqlFragments.join('|') === '|.|';
    if (!isPair || !IdentifierNode.is(column) || !this.columns.has(column.name)) return super.transformRaw(node);
    // `database.table` has the same form as `alias.column`, so only a pair directly in a WHERE clause is rewritten.
    const clause = this.nodeStack.findLast(({ kind }) => kind === 'WhereNode' || kind === 'SelectQueryNode');
    return clause?.kind === 'WhereNode' ? RawNode.create(['[', '.', '][1]'], node.parameters) : node;
  }
}

export function hideFromIndexes(columns: ReadonlySet<string>): KyselyPlugin {
  return {
    transformQuery: ({ node }) => (columns.size === 0 ? node : new HideFromIndexes(columns).transformNode(node)),
    transformResult: async ({ result }) => result,
  };
}

export function clickhouseKysely(send: Send): Kysely<AnyTables> {
  const executeQuery = async <Row>({ sql }: CompiledQuery): Promise<QueryResult<Row>> => ({
    rows: (await send(sql)) as Row[],
  });
  const connection = {
    executeQuery,
    async *streamQuery<Row>(query: CompiledQuery): AsyncIterableIterator<QueryResult<Row>> {
      yield await executeQuery<Row>(query);
    },
  };
  return new Kysely({
    dialect: {
      createAdapter: () => new MysqlAdapter(),
      createDriver: () => Object.assign(new DummyDriver(), { acquireConnection: async () => connection }),
      createIntrospector: (db) => new MysqlIntrospector(db),
      createQueryCompiler: () => new Compiler(),
    },
  });
}
