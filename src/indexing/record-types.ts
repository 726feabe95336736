/** From the option `fields` to the types of an index's records, patches and contract. */
import type { Json } from '../../dsl/builder/operands.js';
import type { LooseContract } from '../../dsl/contract/declarations.js';
import type { Fields } from './options.js';

export type RecordId = string | number | bigint;

interface Values {
  text: string;
  integer: number | bigint;
  number: number;
  boolean: boolean;
  time: Date | string | number;
  json: Json | object;
}

type Names<F> = Exclude<keyof F & string, `${string}[]` | 'id' | 'text'>;

type ElementOf<F, Key> = F[Key & keyof F] extends infer Type extends keyof Values
  ? [Type] extends [never]
    ? string | number | boolean
    : Values[Type]
  : never;

type Cells<F> = {
  readonly [Name in Names<F>]?:
    | (F[Name] extends keyof Values ? Values[F[Name]] : readonly ElementOf<F, `${Name}[]`>[])
    | null
    | undefined;
};

type Vector = readonly number[] | Float32Array | Float64Array;
type Flat<T> = { [K in keyof T]: T[K] } & {};

/**
 * What `upsert` takes in an index that has the fields `F`. A record needs a text, a vector or both.
 *
 * @example const note: IndexRecord<{ user: 'text' }> = { id: 'a', text: 'Ties go by id.', user: 'ann' };
 */
export type IndexRecord<F extends Fields> = string extends keyof F
  ? object
  :
      | Flat<{ readonly id: RecordId; readonly text: string; readonly vector?: Vector | undefined } & Cells<F>>
      | Flat<{ readonly id: RecordId; readonly text?: undefined; readonly vector: Vector } & Cells<F>>;

/** A record whose id, text or vector is in another field, which the options of `upsert` name. */
export type RenamedRecord<F extends Fields> = string extends keyof F
  ? object
  : Cells<F> & { readonly [name: string]: unknown };

/**
 * What `update` takes. A field that is `undefined` keeps its value, and one that is `null` loses it.
 *
 * @example const unpin: IndexPatch<{ pinned: 'boolean' }> = { pinned: false };
 */
export type IndexPatch<F extends Fields> = string extends keyof F
  ? object
  : Flat<{ readonly text?: string | null | undefined; readonly vector?: Vector | undefined } & Cells<F>>;

/** The part of an index's contract that its fields decide. */
export type IndexContract<F extends Fields> = string extends keyof F
  ? LooseContract
  : {
      readonly R: {
        readonly kind: 'relation';
        readonly key: 'id';
        readonly columns: readonly ('text' | Names<F>)[];
        readonly types: { readonly id: 'text'; readonly text: 'text' } & F;
      };
      readonly E: { readonly kind: 'matrix' };
    };

/** The contract `C` under an embedder of the kind `Kind`. With `none`, it has no matrix. */
export type ContractForEmbedder<C, Kind> = [Kind] extends ['none'] ? Omit<C, 'E'> : C;
