/** From the type of an array's records to the contract of their corpus, which types its operands and rows. */

import type { ColumnType } from '../../dsl/contract/declarations.js';

type Present<T, Key> = T extends unknown ? (Key extends keyof T ? NonNullable<T[Key]> : never) : never;
type KeysOf<T> = T extends unknown ? keyof T & string : never;

type TypeFor<V> = [V] extends [never]
  ? never
  : 0 extends 1 & V
    ? never
    : [V] extends [string]
      ? 'text'
      : [V] extends [number]
        ? 'number'
        : [V] extends [number | bigint]
          ? 'integer'
          : [V] extends [boolean]
            ? 'boolean'
            : [V] extends [Date | string]
              ? 'time'
              : [V] extends [readonly unknown[] | ReadonlySet<unknown>]
                ? 'list'
                : [V] extends [object]
                  ? 'json'
                  : never;

/** Inside JSON every number is read as a float64. */
type InnerTypeFor<V> = TypeFor<V> extends infer Type ? (Type extends 'integer' ? 'number' : Type) : never;

/** The pairs of a name and a type for what is inside a field, as far as two keys down. */
type Inside<Name extends string, V, Depth extends unknown[] = []> = [TypeFor<V>] extends [never]
  ? never
  : [V] extends [Iterable<infer Element> & object]
    ? [`${Name}[]`, Exclude<InnerTypeFor<NonNullable<Element>>, 'list' | 'json'>]
    : [TypeFor<V>, Depth['length']] extends ['json', 0 | 1]
      ? string extends KeysOf<V>
        ? never
        : {
            [Key in KeysOf<V>]:
              | [`${Name}.${Key}`, InnerTypeFor<Present<V, Key>>]
              | Inside<`${Name}.${Key}`, Present<V, Key>, [...Depth, 0]>;
          }[KeysOf<V>]
      : never;

/** True for an option that was not given, whose type parameter is then as wide as its constraint. */
type IsDefault<Option> = string extends Option ? true : false;

type IdField<T, Option> =
  IsDefault<Option> extends true ? ('id' extends KeysOf<T> ? 'id' : Extract<KeysOf<T>, '_id' | 'id_'>) : Option;

type VectorField<T, Option> = [IsDefault<Option>, Option] extends [false, string]
  ? Option
  : {
      [Key in 'vector' | 'embedding' | 'embeddings']: [Present<T, Key>] extends [object] ? Key : never;
    }['vector' | 'embedding' | 'embeddings'];

/** The columns `id` and `text` are always there. Another field with one of the names that a row has gets a prefix. */
type NameOf<Key extends string, Id, Text> = Key extends 'score' | 'rank' | 'breakdown' | `algebra_${string}`
  ? `source_${Key}`
  : Key extends 'id'
    ? [Id] extends ['id']
      ? never
      : 'source_id'
    : Key extends 'text'
      ? IsDefault<Text> extends true
        ? never
        : [Text] extends ['text' | readonly ['text']]
          ? never
          : 'source_text'
      : Key;

type Pairs<T, Id, Text, Vector> = {
  [Key in Exclude<KeysOf<T>, Vector>]: NameOf<Key, Id, Text> extends infer Name extends string
    ? [Name] extends [never]
      ? never
      : [Name, TypeFor<Present<T, Key>>] | Inside<Name, Present<T, Key>>
    : never;
}[Exclude<KeysOf<T>, Vector>];

type TypesOf<Listed> = {
  readonly [Pair in Extract<Listed, [string, unknown]> as [Pair[1]] extends [never] ? never : Pair[0]]: Pair[1];
};
type Overridden<Inferred, Given> = string extends keyof Given ? Inferred : Omit<Inferred, keyof Given> & Given;
type IdType<T, Id> = [Id] extends [false] ? 'number' : Extract<TypeFor<Present<T, Id>>, 'text' | 'number' | 'integer'>;

type ContractWith<Columns, Types> = {
  readonly R: {
    readonly kind: 'relation';
    readonly key: 'id';
    readonly columns: readonly Columns[];
    readonly types: Types;
  };
  readonly E: { readonly kind: 'matrix' };
};

export type GivenTypes = Readonly<Record<string, ColumnType>>;

/**
 * The contract of records of the type `T`. The other arguments are the types of the options `id`, `text`, `vector` and
 * `types`. It has the relation `R` and the matrix `E`.
 *
 * @example const recentOf = (notes: Corpus<RecordsContract<{ id: number; year: number }>>) => notes.operands.R.year.gte(2020);
 */
export type RecordsContract<T, Id = string, Text = string, Vector = string, Types = GivenTypes> =
  string extends KeysOf<T>
    ? ContractWith<string, unknown>
    : ContractWith<
        'text' | NameOf<Exclude<KeysOf<T>, VectorField<T, Vector>>, IdField<T, Id>, Text>,
        Overridden<
          TypesOf<
            | ['id', IdType<T, IdField<T, Id>>]
            | ['text', 'text']
            | Pairs<T, IdField<T, Id>, Text, VectorField<T, Vector>>
          >,
          Types
        >
      >;
