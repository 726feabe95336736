/** The contract of a corpus in memory. It is that of an index, except that one table holds the records and the vectors. */

import { Schema } from '../../compiler/catalog/schema.js';
import type { KeyType } from '../../compiler/catalog/table-info.js';
import type {
  ColumnType,
  EmbedderDeclaration,
  MatrixDeclaration,
  RelationDeclaration,
} from '../../dsl/contract/declarations.js';
import { readRoles, readTypes } from '../contract/columns.js';
import type { Columns } from './columns.js';

export const TABLE = 'records';
export const VECTOR_COLUMN = 'algebra_vector';

export interface Settings extends Columns {
  /** Each of these is undefined until a record has shown it. */
  readonly idType: KeyType | undefined;
  readonly dimensions: number | undefined;
  readonly embedder: EmbedderDeclaration | undefined;
}

export interface MemoryContract {
  readonly embedder?: EmbedderDeclaration;
  readonly operands: {
    readonly R: RelationDeclaration & { readonly columns: string[]; readonly types: Record<string, ColumnType> };
    readonly E?: MatrixDeclaration;
  };
}

export function contractOf(settings: Settings): MemoryContract {
  const { columns, paths, untyped, roles, idType, dimensions, embedder } = settings;
  const table = { relation: TABLE, key: 'id' };
  const typed = [{ name: 'id', type: idType }, { name: 'text', type: 'text' as const }, ...columns, ...paths];
  const types = Object.fromEntries(
    typed.flatMap(({ name, type }) => (type && !untyped?.has(name) ? [[name, type] as const] : [])),
  );
  const names = ['text', ...columns.map(({ name }) => name)];
  return {
    ...(embedder && { embedder }),
    operands: {
      R: { kind: 'relation', ...table, columns: names, types, text: 'text', ...roles, fts: TABLE },
      ...(embedder?.kind !== 'none' && { E: { kind: 'matrix', ...table, columns: VECTOR_COLUMN, dimensions } }),
    },
  };
}

/** What `toSchema` gives for such a contract. That function validates with zod, which is too large to send to a browser. */
export function schemaOf({ embedder, operands: { R, E } }: MemoryContract): Schema {
  const table = { relation: TABLE, key: 'id', selector: [], domain: undefined };
  const { columns, roles } = readRoles(R);
  const types = readTypes(R.types, 'id', columns, 'The option types');
  const keywords = { fts: R.fts, ftsKey: undefined, language: undefined, ranking: undefined };
  const vectors = { columns: [VECTOR_COLUMN], column: VECTOR_COLUMN, dimensions: E?.dimensions };
  return new Schema(
    [
      { kind: 'relation', name: 'R', ...table, columns, roles, types, ...keywords },
      ...(E
        ? [
            {
              kind: 'matrix',
              name: 'E',
              ...table,
              ...vectors,
              space: 'E',
              metric: 'cosine',
              records: undefined,
            } as const,
          ]
        : []),
    ],
    embedder,
  );
}
