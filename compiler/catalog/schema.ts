/** The contract after validation, with its defaults filled in. The compiler reads only this form of it. */
import { fieldName, type Path, splitField } from '../../dsl/ast/field-names.js';
import {
  type ColumnType,
  columnLabel,
  type EmbedderDeclaration,
  type Metric,
  type Ranking,
  type Role,
} from '../../dsl/contract/declarations.js';

/** The data behind an operand: the rows of a table or view that match the operand's selector. */
export interface Table {
  /** The operand's name. */
  readonly name: string;
  readonly relation: string;
  readonly key: string;
  readonly selector: readonly (readonly [column: string, value: string | number | boolean])[];
  /** The columns that the operand reads, besides the key and the selector's. */
  readonly columns: readonly string[];
  readonly domain: string | undefined;
}

export interface RelationOperand extends Table {
  readonly kind: 'relation';
  readonly roles: Readonly<Partial<Record<Role, string>>>;
  readonly types: ReadonlyMap<string, ColumnType>;
  readonly fts: string | undefined;
  readonly ftsKey: string | undefined;
  readonly language: string | undefined;
  /** How `kw` scores a row. If it is undefined, BM25 is used. */
  readonly ranking: Ranking | undefined;
}

export interface MatrixOperand extends Table {
  readonly kind: 'matrix';
  readonly column: string;
  readonly dimensions: number | undefined;
  readonly space: string;
  /** The name of the relation that holds the records. A vector whose id is missing from it is treated as deleted. */
  readonly records: string | undefined;
  readonly metric: Metric;
}

export interface QueryOperand extends Table {
  readonly kind: 'query';
  readonly column: string;
  readonly value: string | number;
  readonly dimensions: number | undefined;
  /** The query's embedding space. If it is undefined, the query may be scored against any matrix. */
  readonly space: string | undefined;
}

export interface MaskOperand extends Table {
  readonly kind: 'mask';
}

export interface WeightOperand extends Table {
  readonly kind: 'weight';
  readonly column: string;
  readonly normalize: boolean;
}

/**
 * To the catalog, this is the linked table. A data source reads it as a table that has each record's linked rows, with the
 * record's id as their id, and so may have any number of rows for one id.
 */
export interface LinkOperand extends Table {
  readonly kind: 'link';
  readonly types: ReadonlyMap<string, ColumnType>;
  /** If the link lists exactly one column, that column. The link's name then stands for it. */
  readonly soleColumn: string | undefined;
  /** The records, with `from` as their only column. It is undefined if the link starts from their id. */
  readonly origin: Table | undefined;
  /** The table of `through`. Its key is its column `from`, and its only column is `to`. */
  readonly junction: Table | undefined;
  readonly to: string | undefined;
  readonly undirected: boolean;
}

export type Operand = RelationOperand | MatrixOperand | QueryOperand | MaskOperand | WeightOperand | LinkOperand;

export function isLink(table: Table): table is LinkOperand {
  return 'kind' in table && table.kind === 'link';
}

/**
 * True if the columns of `other` can be read from a row of `own` without a join. That holds when both use the same
 * table and key, and `other` has no selector that might exclude the row.
 */
export function sharesRows(own: Table, other: Table): boolean {
  if (own === other || isLink(own) || isLink(other)) return own === other;
  return own.relation === other.relation && own.key === other.key && other.selector.length === 0;
}

export interface ColumnRef {
  readonly table: Table;
  readonly column: string;
  /** If present, the column is read as JSON or as an array, and this leads to the value. It is empty for the whole. */
  readonly path?: Path | undefined;
}

export type ColumnPath = Omit<ColumnRef, 'table'>;

/** Only the parts of a field that say where it is stored. */
export function refOf({ table, column, path }: ColumnRef): ColumnRef {
  return path ? { table, column, path } : { table, column };
}

/** A field that programs can name: a column, a path into a column, or a column of a link. */
export interface NamedColumn extends ColumnRef {
  /** The column's name in programs. It is qualified as `relation.name` if an earlier relation has the same column. */
  readonly label: string;
  readonly type: ColumnType | undefined;
  /** For a list, the type of its elements. */
  readonly element?: ColumnType | undefined;
}

type TypedTable = RelationOperand | LinkOperand;

/** The field that a path leads to in a column of a table. */
function fieldAt(table: TypedTable, column: string, path: Path, label: string): NamedColumn {
  const name = fieldName(column, path);
  const isTime = table.kind === 'relation' && name === table.roles.time;
  const type = isTime ? 'time' : table.types.get(name);
  if (path.length === 0 && type !== 'json' && type !== 'list') return { table, column, label, type };
  return { table, column, path, label, type, element: table.types.get(`${name}[]`) };
}

/** The field that a name such as `owner` or `meta.plan` stands for among the columns of one table. */
export function fieldOf(table: TypedTable, name: string, label = name): NamedColumn | undefined {
  const split = splitField(name, [table.key, ...table.columns]);
  return split && fieldAt(table, split.root, split.path, label);
}

export class Schema {
  readonly operands: ReadonlyMap<string, Operand>;
  readonly matrices: readonly MatrixOperand[];
  readonly relations: readonly RelationOperand[];
  readonly links: readonly LinkOperand[];
  /** The first relation that has a keyword index. */
  readonly indexed: RelationOperand | undefined;
  /** The columns of the relations, and the paths that have a role, keyed by label. */
  readonly columns: ReadonlyMap<string, NamedColumn>;

  constructor(
    operands: readonly Operand[],
    readonly embedder: EmbedderDeclaration | undefined,
  ) {
    this.operands = new Map(operands.map((operand) => [operand.name, operand]));
    this.matrices = operands.filter((operand) => operand.kind === 'matrix');
    this.relations = operands.filter((operand) => operand.kind === 'relation');
    this.links = operands.filter((operand) => operand.kind === 'link');
    this.indexed = this.relations.find((relation) => relation.fts !== undefined);
    const columns = new Map<string, NamedColumn>();
    for (const table of this.relations) {
      for (const name of [table.key, ...table.columns, ...Object.values(table.roles).filter(Boolean)]) {
        const field = fieldOf(table, name)!;
        const label = this.labelOf(field);
        if (!columns.has(label)) columns.set(label, { ...field, label });
      }
    }
    this.columns = columns;
  }

  /** The name of every table or view that the contract reads. */
  get tableNames(): string[] {
    const tables = [...this.operands.values(), ...this.links.flatMap(({ junction }) => junction ?? [])];
    return [...new Set(tables.map(({ relation }) => relation))];
  }

  /**
   * The field that a program's name stands for. A link wins over a column of its name, and a column wins over a path
   * that is spelled like it. `R.name` is always the column of the relation `R`.
   */
  field(name: string): NamedColumn | undefined {
    const operand = this.operands.get(name);
    if (operand?.kind === 'link') return operand.soleColumn ? fieldOf(operand, operand.soleColumn, name) : undefined;
    const known = this.columns.get(name);
    if (known) return known;

    const inTable = (tables: readonly TypedTable[]): NamedColumn | undefined => {
      const table = tables.find((each) => name.startsWith(`${each.name}.`));
      return table && fieldOf(table, name.slice(table.name.length + 1), name);
    };
    const split = splitField(name, this.columns.keys());
    const root = split && this.operands.get(split.root)?.kind !== 'link' ? this.columns.get(split.root) : undefined;
    const inColumn =
      root && fieldAt(root.table as TypedTable, root.column, [...(root.path ?? []), ...split!.path], name);
    return inTable(this.links) ?? inTable(this.relations) ?? inColumn;
  }

  labelOf({ table, column, path = [] }: ColumnRef): string {
    const isRecord = this.relations.some((relation) => relation === table);
    return fieldName(isRecord ? columnLabel(this.relations, table, column) : `${table.name}.${column}`, path);
  }

  /** The label of the column that has the role `text`. */
  get text(): string | undefined {
    const role = this.role('text');
    return role && this.labelOf(role);
  }

  /**
   * The table that `rows()` lists: the relation that a matrix names as its `records`, or else the first relation. In a
   * contract with no relation it is the first matrix.
   */
  get records(): Table | undefined {
    return recordsOf([...this.operands.values()]);
  }

  role(role: Role): NamedColumn | undefined {
    for (const table of this.relations) {
      const name = table.roles[role];
      const field = name === undefined ? undefined : fieldOf(table, name)!;
      if (field) return { ...field, label: this.labelOf(field) };
    }
    return undefined;
  }

  names(kind: Operand['kind']): string[] {
    return [...this.operands.values()].filter((operand) => operand.kind === kind).map((operand) => operand.name);
  }
}

export function recordsOf(operands: readonly Operand[]): Table | undefined {
  const matrices = operands.filter((operand) => operand.kind === 'matrix');
  const relations = operands.filter((operand) => operand.kind === 'relation');
  const named = relations.find(({ name }) => matrices.some(({ records }) => records === name));
  return named ?? relations[0] ?? matrices[0];
}
