// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.
/** From a contract literal to typed operands and row types. */

import { make } from '../ast/constructors.js';
import {
  type Contract,
  columnLabel,
  declarationsOf,
  type LinkDeclaration,
  type LooseContract,
  linkColumns,
  type OperandDeclaration,
  type Role,
  visibleColumns,
} from '../contract/declarations.js';
import { refuseSecond } from './arity.js';
import { Column, LINK, type Link } from './column.js';
import { DECLARED_WEIGHTS, Mask, Matrix, Query, Weight } from './expressions.js';
import type { Kind, Typed } from './type-errors.js';
import type { Comparable } from './values.js';

type Declarations<C> = C extends { readonly operands: infer Wrapped } ? Wrapped : Omit<C, 'embedder' | '$schema'>;
type Names<Listed> = Listed extends readonly (infer Name)[] ? Name & string : Listed & string;
type Field<D, Name extends string> = D extends { readonly [N in Name]: infer Value } ? Value : never;

interface ValueTypes {
  text: string;
  integer: number | bigint;
  number: number;
  boolean: boolean;
  time: string | number | Date;
}

type ValueOf<D, Name extends string, Otherwise> = D extends {
  readonly types: { readonly [N in Name]: infer Type extends keyof ValueTypes };
}
  ? ValueTypes[Type]
  : Otherwise;

type ColumnNames<D> = Names<Field<D, 'columns'>> | Names<Field<D, 'key'>> | { [R in Role]: Names<Field<D, R>> }[Role];
type TypeOf<D, Name extends string> = Field<Field<D, 'types'>, Name>;

/** The name that `at` gives to a path, as `types` spells it. */
type Joined<Name extends string, Path> = Path extends readonly [infer Step, ...infer Rest]
  ? Joined<Step extends number ? `${Name}[${Step}]` : `${Name}.${Step & string}`, Rest>
  : Name;

/** A column of JSON or of lists. A path has the type that the contract declares for it. */
type Nested<D, Name extends string, Element extends Comparable> = {
  readonly '~nested': true;
  at<const Path extends readonly (string | number)[]>(...path: Path): FieldOf<D, Joined<Name, Path>>;
} & Column<Element>;

/** A list whose elements have no declared type may hold any plain JSON value. */
type ElementOf<D, Name extends string> = ValueOf<D, `${Name}[]`, string | number | boolean>;

type FieldOf<D, Name extends string> = [TypeOf<D, Name>] extends [never]
  ? Column
  : TypeOf<D, Name> extends 'list'
    ? Nested<D, Name, ElementOf<D, Name>>
    : TypeOf<D, Name> extends 'json'
      ? Nested<D, Name, Comparable>
      : Column<ValueOf<D, Name, Comparable>>;

type RelationOf<D> = { readonly [Name in ColumnNames<D>]: FieldOf<D, Name> };

type LinkColumns<D> = Names<Field<D, 'columns'>> | Names<Field<D, 'key'>> | Names<Field<D, 'to'>>;
type SoleColumn<Listed> = Listed extends readonly [infer Name] ? Name & string : Listed extends string ? Listed : never;
const COMPARING = ['eq', 'ne', 'lt', 'lte', 'gt', 'gte', 'in', 'between', 'isNull', 'isNotNull'] as const;

/** A link of one column can be compared as that column is. */
type LinkOf<D, Sole extends string = SoleColumn<Field<D, 'columns'>>> = Link & {
  readonly [Name in LinkColumns<D>]: FieldOf<D, Name>;
} & ([Sole] extends [never]
    ? unknown
    : Pick<Column<ValueOf<D, Sole, Comparable>>, Exclude<(typeof COMPARING)[number], LinkColumns<D>>>);

type MatrixSpace<D, Name> = D extends { readonly space: infer Space extends string } ? Space : Name & string;

/** The spaces of the matrices whose own column the query `Q` reads. */
type SharedSpace<All, Q> = {
  [Name in keyof All]: All[Name] extends { readonly kind: 'matrix'; readonly relation: Field<Q, 'relation'> }
    ? Names<Field<All[Name], 'columns'>> extends Names<Field<Q, 'columns'>>
      ? MatrixSpace<All[Name], Name>
      : never
    : never;
}[keyof All];
type OrAnySpace<Space> = [Space] extends [never] ? string : Space & string;
type QuerySpace<All, Q> = Q extends { readonly space: infer Space extends string }
  ? Space
  : OrAnySpace<SharedSpace<All, Q>>;

/** An operand of a contract that the compiler cannot see. It may be used as any kind, and is checked when it runs. */
export type UntypedOperand = Typed<Kind> &
  Pick<Matrix, 'ast' | 'mm'> &
  Pick<Query, 'plus' | 'minus' | 'unit'> &
  Pick<Mask, 'restrict' | 'and' | 'or' | 'not'> &
  Pick<Weight, 'times' | 'boost'> & { scale(by: number): UntypedOperand };

type OperandOf<All, Name extends keyof All, D = All[Name]> = D extends { readonly kind: 'matrix' }
  ? Matrix<MatrixSpace<D, Name>>
  : D extends { readonly kind: 'query' }
    ? Query<QuerySpace<All, D>>
    : D extends { readonly kind: 'mask' }
      ? Mask
      : D extends { readonly kind: 'weight' }
        ? Weight
        : D extends { readonly kind: 'relation' }
          ? RelationOf<D>
          : D extends { readonly kind: 'link' }
            ? LinkOf<D>
            : UntypedOperand;

/** The compiler prints this alias with its arguments when a name is missing, so the first argument is the fix. */
type Declared<_Fix extends string, Name extends keyof All, All> = { readonly [N in Name]: OperandOf<All, N> };

/**
 * The operands of contract `C`, each with the type of its kind.
 *
 * @example const search = ({ E, q }: Operands<typeof contract>) => top(10, E.mm(q));
 */
export type Operands<C> = string extends keyof Declarations<C>
  ? Readonly<Record<string, UntypedOperand>>
  : Declared<'declare the operand in the contract, or use one of', keyof Declarations<C>, Declarations<C>>;

type Relations<C> = Extract<Declarations<C>[keyof Declarations<C>], { readonly kind: 'relation' }>;
type ColumnsOfEach<D> = D extends unknown ? ColumnNames<D> : never;

/**
 * A value inside a JSON column.
 *
 * @example const plan: Json = { name: 'pro', seats: [1, 5] };
 */
export type Json = string | number | bigint | boolean | null | Json[] | { [key: string]: Json };

type PathsOf<Name extends string> = `${Name}.${string}` | `${Name}[${string}`;
type NestedNames<D, Name extends string> = Name extends unknown
  ? [TypeOf<D, Name>] extends ['integer' | 'number' | 'boolean' | 'time']
    ? [TypeOf<D, Name>] extends [never]
      ? Name
      : never
    : Name
  : never;
type PathsOfEach<D> = D extends unknown ? PathsOf<NestedNames<D, ColumnNames<D>>> : never;

/** What `select` gives for a field of the table `D`. A whole JSON or list column is text only with `parse: false`. */
type CellOf<D, Name extends string, IsParsed, Otherwise> = [TypeOf<D, Name>] extends [never]
  ? Otherwise
  : TypeOf<D, Name> extends 'json' | 'list'
    ? IsParsed extends false
      ? string
      : TypeOf<D, Name> extends 'list'
        ? Exclude<ElementOf<D, Name>, Date>[]
        : Json
    : Exclude<ValueOf<D, Name, Otherwise>, Date>;

type CellOfEach<D, Name extends string, IsParsed> = D extends unknown
  ? Name extends ColumnNames<D>
    ? CellOf<D, Name, IsParsed, Cell>
    : Name extends PathsOf<ColumnNames<D>>
      ? CellOf<D, Name, true, Json>
      : never
  : never;

type Links<C, All = Declarations<C>> = {
  [Name in keyof All]: All[Name] extends { readonly kind: 'link' } ? Name & string : never;
}[keyof All];
type DeclarationOf<C, Name> = Declarations<C>[Name & keyof Declarations<C>];

type LinkFields<C, Name = Links<C>> = Name extends string
  ?
      | `${Name}.${LinkColumns<DeclarationOf<C, Name>>}`
      | ([SoleColumn<Field<DeclarationOf<C, Name>, 'columns'>>] extends [never] ? never : Name)
  : never;

/** Only the database knows whether a key is unique. A link from a column to an `id` is taken to be a link to a parent. */
type Linked<D, Value> = D extends { readonly through: object } | { readonly undirected: true }
  ? Value[]
  : D extends { readonly from: string; readonly key: 'id' }
    ? Value
    : Value | Value[];

type LinkedCell<C, Name extends string, IsParsed> =
  Name extends Links<C>
    ? Linked<
        DeclarationOf<C, Name>,
        CellOf<DeclarationOf<C, Name>, SoleColumn<Field<DeclarationOf<C, Name>, 'columns'>>, IsParsed, Cell>
      >
    : Name extends `${infer Owner extends Links<C>}.${infer Own}`
      ? Linked<DeclarationOf<C, Owner>, CellOf<DeclarationOf<C, Owner>, Own, IsParsed, Cell>>
      : never;

/** A stored value whose type the contract does not declare. */
export type Cell = string | number | bigint | boolean | Uint8Array;

type KeyOfEach<D, Otherwise> = D extends unknown
  ? Extract<ValueOf<D, Names<Field<D, 'key'>>, Otherwise>, Otherwise>
  : never;

/** The type of the ids, where the relations give their key one. */
export type IdOf<C, Otherwise> = [Relations<C>] extends [never] ? Otherwise : KeyOfEach<Relations<C>, Otherwise>;

/** The fields that `select` accepts. */
export type ColumnName<C> = [Relations<C>] extends [never]
  ? string
  : Exclude<ColumnsOfEach<Relations<C>>, 'score' | 'rank' | 'breakdown'> | PathsOfEach<Relations<C>> | LinkFields<C>;

/** What `select` adds to each row. A value is null where it is NULL or the record is missing. */
export type Selected<C, Name extends string, IsParsed = true> = {
  [N in Name]:
    | ([Relations<C>] extends [never]
        ? IsParsed extends false
          ? Cell
          : Cell | Json
        : N extends LinkFields<C>
          ? LinkedCell<C, N, IsParsed>
          : CellOfEach<Relations<C>, N, IsParsed>)
    | null;
};

/** What `facets` counts for a field: its values or, for a list or a link, their elements. */
export type Counted<C, Name extends string> = Elements<Selected<C, Name>[Name]>;
type Elements<T> = T extends readonly (infer Element)[] ? Element : T;

const CLASSES = { matrix: Matrix, query: Query, mask: Mask, weight: Weight };

/**
 * The typed operands of a contract, for building programs where there is no database.
 *
 * @example const { E, q1 } = operands(contract);
 */
export function operands<const C extends Contract | LooseContract>(contract: C): Operands<C> {
  refuseSecond('operands', arguments, 'Declare all the operands in one contract.');
  const declared = Object.entries(declarationsOf(contract) as Record<string, OperandDeclaration>);
  const relations = declared.flatMap(([name, each]) =>
    each.kind === 'relation' ? [{ name, key: each.key, columns: visibleColumns(each) }] : [],
  );
  const columnsOf = (name: string): object => {
    const own = relations.find((relation) => relation.name === name)!;
    const columns = own.columns.map((column) => {
      const label = columnLabel(relations, own, column);
      // A link wins over a column of its name, so that column is named through its relation.
      if (declared.some(([other, { kind }]) => other === label && kind === 'link'))
        return [column, new Column(`${name}.${column}`, true)];
      return [column, new Column(label, label !== 'score' && !declared.some(([other]) => other === label))];
    });
    return Object.freeze(Object.fromEntries(columns));
  };
  const made = declared.map(([name, declaration]) => {
    if (declaration.kind === 'relation') return [name, columnsOf(name)];
    if (declaration.kind === 'link') return [name, linkOperand(name, declaration)];
    const node = make({ kind: 'operand', name });
    if (declaration.kind === 'weight') DECLARED_WEIGHTS.add(node);
    return [name, new CLASSES[declaration.kind](node)];
  });
  return Object.freeze(Object.fromEntries(made)) as Operands<C>;
}

function linkOperand(name: string, declaration: LinkDeclaration): Link {
  const columns = linkColumns(declaration).map((column) => [column, new Column(`${name}.${column}`, true)]);
  const whole = [declaration.columns ?? []].flat().length === 1 ? new Column(name, true) : undefined;
  const methods = whole ? COMPARING.map((method) => [method, whole[method].bind(whole)]) : [];
  return Object.freeze({ ...Object.fromEntries([...methods, ...columns]), [LINK]: name });
}
