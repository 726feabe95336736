/** Reads the records of one call into plain values of our own, and observes them so that their types can be inferred. */

import { toInteger } from '../../compiler/values/numerals.js';
import { type Id, showId } from '../../compiler/values/rows.js';
import { readVector } from '../../compiler/values/stored-vector.js';
import { suggest } from '../../dsl/errors/errors.js';
import { BadRow, Fields, type Plain, plain, textOf } from '../indexing/fields.js';
import { badInput, ID_FIELDS, type Input, nameKey, recordOf, shown, VECTOR_FIELDS } from '../indexing/input.js';
import { OverLimit } from '../indexing/json-text.js';
import { lacking, namesIn } from '../indexing/missing-fields.js';
import { Notes } from '../indexing/notes.js';
import { setting } from '../indexing/option-names.js';
import { Profile } from '../indexing/profile.js';
import type { Observations, SpooledInput, SpooledRecord } from '../indexing/spool.js';
import { likelyVector, mayBeVector, vectorOf } from '../indexing/vector-field.js';
import type { RecordsOptions } from './options.js';
import { Strings } from './strings.js';

export interface Entry {
  readonly id: Id;
  readonly place: string;
  readonly text: string | null;
  readonly vector: Float32Array | null;
  /** The other fields, by the `nameKey` of their columns. A literal is a string that no option asks to have parsed. */
  readonly values: readonly (readonly [key: string, value: Plain, isLiteral: boolean])[];
}

const INPUT: Input = { name: 'the array', origin: '', form: 'values', mirrored: false, isFromCode: true, records: [] };
const TAKEN = /^(?:id|text|score|rank|breakdown|algebra_.*|)$/;

function idFrom(given: unknown): Id {
  if (typeof given === 'bigint') return toInteger(given) as Id;
  if (Number.isSafeInteger(given)) return (given as number) + 0;
  if (typeof given === 'string' && given.trim() !== '') return given;
  const problem = given == null ? 'the record has no id' : `the id ${shown(given)} is neither text nor a whole number`;
  throw new BadRow(problem, 'To name another field, pass the option id, and to number the records, id: false.');
}

/** A copy of a vector. The usual forms take a short way, since the indexer's makes an array of each. */
function vectorFrom(given: unknown, dimensions: number | undefined): Float32Array {
  const isTyped = given instanceof Float32Array || given instanceof Float64Array;
  const usual = isTyped ? new Uint8Array(new Float32Array(given).buffer) : Array.isArray(given) ? given : undefined;
  const vector = readVector(usual, dimensions);
  return typeof vector === 'string' ? vectorOf(given, dimensions).slice() : vector;
}

export class Batch implements Observations {
  readonly entries = new Map<Id, Entry>();
  readonly notes = new Notes();
  /** The name of each column, by its key. Unlike the indexer, this keeps a field's own spelling, as its type does. */
  readonly names = new Map<string, string>();
  readonly declared = new Map<never, never>();
  readonly inputs: [SpooledInput] = [{ input: INPUT, profiles: new Map(), found: new Set() }];
  readonly strings: Strings;
  /** The first entry that has a vector. */
  withVector: Entry | undefined;
  /** The number of records that were given. */
  size = 0;
  private readonly keys = new Map<string, string>();
  private readonly textFields: readonly string[];
  private readonly prototypes = new Set<unknown>([null, Object.prototype]);

  /** @param firstNumber The id of the first record, if the option `id` is false. */
  constructor(
    records: Iterable<unknown>,
    private readonly options: Omit<RecordsOptions, 'onProgress'>,
    private readonly firstNumber: number,
  ) {
    this.textFields = [options.text ?? 'text'].flat();
    this.strings = new Strings(options);
    if (typeof records !== 'object' || records === null || !(Symbol.iterator in records))
      throw badInput('records', 'this is not a list of records', 'Pass an array of objects, as in [{ id, text }].');
    for (const record of records) {
      const place = `record ${++this.size}`;
      try {
        this.add(record, place);
      } catch (error) {
        if (!(error instanceof BadRow || error instanceof OverLimit)) throw error;
        throw badInput(place, error.message, (error instanceof BadRow && error.hint) || 'Correct it.');
      }
    }
  }

  /** Refuses a field that the options name and that no record has, unless it may be one that is merely optional. */
  requireNamedFields(): void {
    const [{ first, found }] = this.inputs;
    if (!first) return;
    const { vector, text } = this.options;
    if (vector && !found.has(vector)) throw lacking(INPUT, first, vector, '--vector');
    const missing = this.textFields.filter((name) => !found.has(name));
    if (missing.length === this.textFields.length && (text !== undefined || !this.withVector))
      throw lacking(INPUT, first, missing[0]!, '--text');
    for (const name of text === undefined ? [] : missing)
      this.notes.add(
        `No record has the field ${name}, which the option text names. ${suggest(name, namesIn(first), 'fields')}`,
      );
    const likely = vector === undefined && !this.withVector && likelyVector(first.fields);
    if (likely)
      this.notes.add(
        `${likely} looks like a vector, and was not used as one. To search by it, pass ${setting('vector', likely)}.`,
      );
  }

  *batches(): Generator<SpooledRecord[]> {
    for (const { place, values } of this.entries.values())
      yield [
        { seq: 0, id: '', inputIndex: 0, place, origin: '', text: null, vector: null, fields: JSON.stringify(values) },
      ];
  }

  private keyOf(name: string): string {
    if (!this.keys.has(name)) this.keys.set(name, nameKey(name));
    return this.keys.get(name)!;
  }

  /** TypeScript counts a class's getters among its fields, but they are not a record's own properties. */
  private noteGetters(record: object): void {
    for (let from = Object.getPrototypeOf(record); !this.prototypes.has(from); from = Object.getPrototypeOf(from)) {
      this.prototypes.add(from);
      for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(from)))
        if (get && name !== '__proto__')
          this.notes.add(`The getter ${name} was left out. To keep it, pass { ...record, ${name}: record.${name} }.`);
    }
  }

  private add(given: unknown, place: string): void {
    const record = recordOf(place, given);
    if (record.problem) throw new BadRow(record.problem);
    const [{ options, textFields }, [spooled]] = [this, this.inputs];
    spooled.first ??= record;
    this.noteGetters(given as object);
    const fields = new Fields();
    for (const field of record.fields) {
      if (fields.has(this.keyOf(field[0])))
        throw new BadRow(`two fields are both called ${shown(this.keyOf(field[0]))}`);
      fields.set(this.keyOf(field[0]), field);
    }
    const read = (name: string): unknown => {
      const value = fields.get(this.keyOf(name))?.[1] ?? fields.read(name);
      if (value !== undefined) spooled.found.add(name);
      return value;
    };

    const idField = options.id ?? ID_FIELDS.find((name) => fields.has(name)) ?? 'id';
    const id = idField === false ? this.firstNumber + this.size - 1 : idFrom(read(idField));
    const earlier = this.entries.get(id);
    if (earlier && !options.duplicates)
      throw new BadRow(
        `the id ${showId(id)} was already used in ${earlier.place}`,
        "Pass duplicates: 'first' or 'last' to keep one.",
      );
    if (earlier && options.duplicates === 'first') return;
    const text = textOf(textFields.map((name) => [name, read(name)]));

    const vectorField = options.vector || VECTOR_FIELDS.find((name) => fields.has(name) && mayBeVector(read(name)));
    const carried = vectorField === undefined ? undefined : read(vectorField);
    if (vectorField !== undefined && !fields.delete(this.keyOf(vectorField))) fields.extract(vectorField);
    const isUsed = carried != null && options.vector !== false;
    const vector = isUsed ? vectorFrom(carried, this.withVector?.vector?.length) : null;

    const soleText = textFields.length === 1 && textFields[0]!;
    const entry = { id, place, text, vector, values: this.valuesOf(fields, idField, soleText, place) };
    this.entries.set(id, entry);
    if (vector) this.withVector ??= entry;
    else if (text === null)
      this.notes.add(`${place} has no text. It is stored, but no search finds it.`, { kind: 'no text', place });
  }

  private valuesOf(fields: Fields, idField: string | false, textField: string | false, place: string): Entry['values'] {
    const [{ profiles }] = this.inputs;
    const values: [string, Plain, boolean][] = [];
    for (const [written, [own, given]] of fields) {
      const [isId, isText] = [idField, textField].map((name) => name && this.keyOf(name) === written);
      if ((isId && own === 'id') || (isText && own === 'text')) continue;
      if (given instanceof Uint8Array || typeof given === 'function') {
        this.notes.add(`The ${typeof given === 'function' ? 'functions' : 'binary values'} of ${own} were left out.`);
        continue;
      }
      const name = TAKEN.test(own) ? `source_${own}` : own;
      const key = this.keyOf(name);
      if (name !== own && fields.has(key))
        throw new BadRow(`${own} would be stored as ${name}, which is another field's name`);
      if (!this.names.has(key)) {
        if (name !== own)
          this.notes.add(`The field ${shown(own)} is stored as ${name}, because its own name is taken.`);
        this.names.set(key, name);
        profiles.set(key, new Profile(name, INPUT, this.options));
      } else if (this.names.get(key) !== name)
        this.notes.add(`The field ${shown(own)} is stored in the column ${this.names.get(key)}.`);
      const value = plain(own, given);
      if (value === undefined) continue;
      const isLiteral = typeof given === 'string' && this.strings.keep(key, given, place);
      values.push([key, value, isLiteral]);
      if (!isLiteral) profiles.get(key)!.observe(value, place, given);
    }
    return values;
  }
}
