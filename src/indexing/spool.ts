/**
 * Spools the inputs to a temporary database while their records are validated. An error anywhere in them is then found
 * before anything is written, and memory use does not grow with their size.
 */

import { nearest } from '../../dsl/errors/errors.js';
import { firstValue, narrowIntegers, type SqliteDriver, type SqliteStatement } from '../engines/sqlite/driver.js';
import { checkListInFile, type DeclaredFields, declaredValue } from './declared-values.js';
import { BadRow, Fields, idOf, type Plain, plain, textOf } from './fields.js';
import {
  badInput,
  columnName,
  ID_FIELDS,
  type Input,
  nameKey,
  type RawRecord,
  RESERVED,
  shown,
  VECTOR_FIELDS,
} from './input.js';
import { OverLimit } from './json-text.js';
import { MAX_FIELDS, MAX_RECORD_CHARACTERS, tooLarge } from './limits.js';
import { lacking, likelyText, namesIn } from './missing-fields.js';
import type { Note } from './notes.js';
import { option, setting } from './option-names.js';
import type { InputOptions } from './options.js';
import { Profile } from './profile.js';
import type { RowId, RowIds } from './row-ids.js';
import type { StoredColumn } from './store.js';
import { likelyVector, mayBeVector, vectorOf } from './vector-field.js';

export interface SpooledRecord {
  readonly seq: number;
  readonly id: string;
  readonly inputIndex: number;
  readonly place: string;
  readonly origin: string;
  readonly text: string | null;
  readonly vector: Buffer | null;
  /** The other fields, as a JSON array of [key, value] pairs. `nameKey` makes the keys. */
  readonly fields: string;
}

export interface SpooledInput {
  readonly input: Input;
  readonly profiles: Map<string, Profile>;
  /** The names given for the text and the vector that some record of the input has. */
  readonly found: Set<string>;
  /** The first record that could be parsed. */
  first?: RawRecord;
  hadBadRows?: boolean;
}

/** What the types of the columns are inferred from. A corpus in memory has these without a temporary database. */
export type Observations = Pick<Spool, 'names' | 'declared' | 'inputs' | 'batches'>;

export class Spool {
  readonly inputs: SpooledInput[] = [];
  /** The name of each field, by its key. */
  readonly names = new Map<string, string>();
  size = 0;
  skipped = 0;
  /** The first row that has a vector, and the place of the first that has text but no vector. */
  withVector: { readonly place: string; readonly dimensions: number } | undefined;
  withoutVector: string | undefined;
  private readonly keys = new Map<string, string>();
  private readonly renamed = new Map<string, string>();
  /** The names of the stored columns, by their keys. */
  private spellings: Map<string, string> | undefined;
  private readonly insert: SqliteStatement;
  private readonly earlier: SqliteStatement;
  private readonly selectRecord: SqliteStatement<SpooledRecord>;

  /** @param columns The columns that the database already has. */
  constructor(
    private readonly scratch: SqliteDriver,
    private readonly options: InputOptions,
    private readonly columns: readonly StoredColumn[],
    readonly declared: DeclaredFields,
    private readonly rowIds: RowIds,
    private readonly note: Note,
  ) {
    scratch.exec(`pragma journal_mode = off; begin;
      create table spooled(seq integer primary key, id text unique, inputIndex, place, origin, text, vector, fields)`);
    this.insert = scratch.prepare('insert or replace into spooled values (null, ?, ?, ?, ?, ?, ?, ?)');
    this.earlier = scratch.prepare('select place, origin from spooled where id = ?');
    this.selectRecord = scratch.prepare('select * from spooled where id = ?');
  }

  async read(input: Input): Promise<void> {
    const { options } = this;
    const spooled: SpooledInput = { input, profiles: new Map(), found: new Set() };
    const inputIndex = this.inputs.push(spooled) - 1;
    const rowId = options.id === false && input.form !== 'chunks' ? this.rowIds.of(input) : undefined;
    let [rows, badRows] = [0, 0];
    let firstBad: { place: string; problem: string; hint: string } | undefined;
    for await (const record of input.records) {
      const { place } = record;
      rows++;
      if (!record.problem) spooled.first ??= record;
      try {
        this.add(record, inputIndex, rows, rowId);
      } catch (error) {
        if (!(error instanceof BadRow || error instanceof OverLimit)) throw error;
        const [problem, hint] = [error.message, error instanceof BadRow ? error.hint : ''];
        if (!options.skipBadRows)
          throw badInput(
            place,
            problem,
            `Correct it, or pass ${setting('skipBadRows', true)} to leave such rows out. ${hint}`.trim(),
          );
        firstBad ??= { place, problem, hint };
        badRows++;
        // Problems that differ only in a value, a number or a detail in parentheses are of one kind.
        this.note(`${place} was left out: ${problem}.`, { kind: problem.replace(/\(.*|".*"|\d+/gs, ''), place });
      }
      if (rows % 1000 === 0) options.onProgress?.({ done: this.size, total: undefined });
      options.signal?.throwIfAborted();
    }
    this.skipped += badRows;
    spooled.hadBadRows = badRows > 0;
    if (firstBad && badRows === rows && !input.isFromCode)
      throw badInput(
        firstBad.place,
        `${firstBad.problem}, and every row of ${input.name} was bad`,
        firstBad.hint || 'Correct them.',
      );
    if (rows === 0 && !input.isFromCode) this.note(`${input.name} has no records.`);
    if (badRows < rows && input.form !== 'chunks' && !input.patch) this.checkRoles(spooled);
  }

  /** Refuses a text field that no record has, which is probably misspelt. Call it when every input has been read. */
  requireTextFields(): void {
    const names = [this.options.text ?? []].flat();
    const read = this.inputs.filter(
      ({ input, first, hadBadRows, found }) => input.form !== 'chunks' && first && (!hadBadRows || found.size > 0),
    );
    for (const name of names) {
      if (!read[0] || read.some(({ found }) => found.has(name)) || this.isStored(name)) continue;
      const { input, first } = read[0];
      // One call of upsert holds only some of an app's records, and these may all lack an optional field.
      const others = namesIn(first!).filter((each) => each !== 'id' && !names.includes(each));
      if (!input.isFromCode || nearest(name, others)) throw lacking(input, first!, name, '--text');
      this.note(`No record has the field ${name}, which the option text names.`);
    }
  }

  /** A batch ends early once it is as large as the largest record, so that large records do not add up in memory. */
  *batches(size: number): Generator<SpooledRecord[]> {
    const page = this.scratch.prepare<SpooledRecord>('select * from spooled where seq > ? order by seq limit ?');
    const after = (seq: number): SpooledRecord[] => {
      const rows: SpooledRecord[] = [];
      let characters = 0;
      for (const row of page.iterate([seq, size])) {
        rows.push(narrowIntegers(row));
        characters += (row.text?.length ?? 0) + row.fields.length;
        if (characters > MAX_RECORD_CHARACTERS / 2) break;
      }
      return rows;
    };
    for (let rows = after(0); rows.length > 0; rows = after(rows.at(-1)!.seq)) yield rows;
  }

  has(id: string): boolean {
    return this.earlier.get([id]) !== undefined;
  }

  *listIds(): Generator<string> {
    for (const [id] of this.scratch.prepare<[string]>('select id from spooled order by seq', 'arrays').iterate())
      yield id;
  }

  getRecord(id: string): SpooledRecord {
    return narrowIntegers(this.selectRecord.get([id])!);
  }

  private isStored(name: string): boolean {
    return this.columns.some((column) => column.type !== null && nameKey(column.name) === nameKey(name));
  }

  /** Checks that an input gave texts or vectors, and points out a field that should have given them. */
  private checkRoles({ input, found, first }: SpooledInput): void {
    const { text = 'text', vector } = this.options;
    if (!first) return;
    if (vector && !found.has(vector)) throw lacking(input, first, vector, '--vector');
    if (![text].flat().some((name) => found.has(name))) {
      if (!this.withVector) throw lacking(input, first, [text].flat()[0]!, '--text');
      const likely = this.options.text === undefined && likelyText(first);
      if (likely)
        this.note(
          `${input.name} has no field called text, so kw finds nothing in it. To use ${likely}, pass ${setting('text', likely)}.`,
        );
    }
    const likely = vector === undefined && !this.withVector && likelyVector(first.fields);
    if (likely)
      this.note(
        `${input.name}: ${likely} looks like a vector, and was not used as one. To search by it, index a new database with ${setting('vector', likely)}.`,
      );
  }

  private fieldsOf({ place, fields: listed }: RawRecord): Fields {
    if (listed.length > 2 * MAX_FIELDS) throw tooManyFields(place);
    const fields = new Fields();
    for (const field of listed) {
      const key = this.keys.get(field[0]) ?? nameKey(field[0]);
      if (this.keys.size < MAX_FIELDS) this.keys.set(field[0], key);
      if (fields.has(key)) throw badInput(place, `two fields are both called ${shown(key)}`, 'Rename one of them.');
      fields.set(key, field);
    }
    return fields;
  }

  /** Takes the id, the text and the vector out of a record's fields. */
  private takeRoles(
    record: RawRecord,
    fields: Fields,
    { input, found }: SpooledInput,
    row: number,
    rowId: RowId | undefined,
  ): Pick<SpooledRecord, 'id' | 'text' | 'vector'> {
    const options = input.form === 'chunks' ? {} : this.options;
    const idField = options.id || ['id', input.key ?? 'id', ...ID_FIELDS].find((name) => fields.holds(name)) || 'id';
    const hasId = fields.holds(idField);
    const key = options.id === undefined && !hasId ? record.key : undefined;
    if (!rowId && !hasId && key === undefined && row === 1) throw lacking(input, record, idField, '--id');

    const textFields = [options.text ?? 'text'].flat();
    for (const name of [...textFields, ...(options.vector ? [options.vector] : [])]) {
      if (fields.holds(name)) found.add(name);
      else if (input.form === 'cells' && options.text && !/[.[]/.test(name) && textFields.includes(name))
        throw lacking(input, record, name, '--text');
    }
    const text = textOf(textFields.map((name) => [name, fields.read(name)]));
    const id = rowId ? rowId(row, text) : idOf(key ?? fields.take(idField));
    if (textFields.length === 1) fields.take(textFields[0]!);

    // A field that the database holds as a column stays one, unless its value is in JSON's notation for a list.
    const isVector = (name: string): boolean => {
      const value = fields.read(name);
      const isColumn = typeof value === 'string' && !value.startsWith('[') && this.isStored(name);
      return input.form !== 'chunks' && fields.has(name) && mayBeVector(value) && !isColumn;
    };
    const vectorField = options.vector || VECTOR_FIELDS.find(isVector);
    const carried = vectorField === undefined ? null : (fields.extract(vectorField) ?? null);
    if (carried === null || options.vector === false) return { id, text, vector: null };
    const vector = vectorOf(carried, this.withVector?.dimensions);
    return { id, text, vector: Buffer.from(vector.buffer, vector.byteOffset, vector.byteLength) };
  }

  private add(record: RawRecord, inputIndex: number, row: number, rowId: RowId | undefined): void {
    const spooled = this.inputs[inputIndex]!;
    const { input, profiles } = spooled;
    const { place } = record;
    if (record.problem) throw new BadRow(record.problem);
    const fields = this.fieldsOf(record);
    // A declared field keeps its column even if the options also name it as the id or the text.
    const declaredFields = [...fields].filter(([key]) => this.declared.has(key));
    const { id, text, vector } = this.takeRoles(record, fields, spooled, row, rowId);
    this.requireWhole('the id', id);
    this.requireWhole('the text', text);
    if (input.patch || (input.isFromCode && this.declared.size > 0)) this.noteSpellings(record);
    for (const [key, field] of declaredFields) if (!fields.has(key)) fields.set(key, field);

    const values: [key: string, value: Plain][] = [];
    const seen: [Profile, Plain, unknown][] = [];
    let characters = text?.length ?? 0;
    for (const [written, [name, given]] of fields) {
      const declared = this.declared.get(written);
      const isStrict = declared !== undefined && input.isFromCode;
      if (given instanceof Uint8Array && !isStrict) {
        this.note(`${input.name}: the binary values of ${name} were left out.`);
        continue;
      }
      const key = this.register(written, name, record, fields);
      const profile = profiles.get(key) ?? new Profile(this.names.get(key)!, input, this.options);
      profiles.set(key, profile);
      const value = isStrict ? declaredValue(declared, given) : plain(name, given);
      if (value === undefined) continue;
      values.push([key, value]);
      if (isStrict) this.requireWhole(name, value);
      if (!isStrict) {
        checkListInFile(declared, value);
        seen.push([profile, value, given]);
      }
      characters += String(value).length;
    }
    if (characters > 2 * MAX_RECORD_CHARACTERS || (text?.length ?? 0) > MAX_RECORD_CHARACTERS)
      throw tooLarge(place, 'Split it into several records.');

    const { place: before, origin } = (this.earlier.get([id]) ?? {}) as Partial<SpooledRecord>;
    // The same file was given twice, by its own path and through its folder. Keep the first copy.
    if (record.origin && record.origin === origin) return;
    if (before !== undefined) {
      const { duplicates } = this.options;
      const hint = `Pass ${setting('duplicates', 'first')} or ${setting('duplicates', 'last')} to keep one, or ${option('id')} to name another field.`;
      if (!duplicates) throw badInput(place, `the id ${shown(id)} was already used in ${before}`, hint);
      this.skipped++;
      const dropped = duplicates === 'first' ? place : before;
      this.note(`${dropped} was left out: its id ${shown(id)} repeats.`, { kind: 'repeated id', place: dropped });
      if (duplicates === 'first') return;
    } else this.size++;
    for (const [profile, value, given] of seen) profile.observe(value, place, given);
    if (vector) this.withVector ??= { place, dimensions: vector.length / 4 };
    else if (text !== null) this.withoutVector ??= place;
    else if (!input.patch)
      this.note(`${place} has no text. It is stored, but no search finds it.`, { kind: 'no text', place });
    this.insert.run([id, inputIndex, place, record.origin ?? input.origin, text, vector, JSON.stringify(values)]);
  }

  /** Some bindings read text only as far as its first NUL, so the rest would be lost on its way out of the spool. */
  private requireWhole(name: string, value: Plain | null): void {
    if (typeof value !== 'string' || !value.includes('\0')) return;
    if (firstValue(this.scratch.prepare('select ?'), ['a\0b']) === 'a\0b') return;
    throw new BadRow(
      `${name} has a NUL character, at which ${this.scratch.binding} cuts text short`,
      'Remove the character, or use better-sqlite3.',
    );
  }

  /** A field such as `User` sets the column `user`, which TypeScript does not lead an app to expect. */
  private noteSpellings({ fields }: RawRecord): void {
    this.spellings ??= new Map(['text', ...this.columns.map(({ name }) => name)].map((name) => [nameKey(name), name]));
    for (const [name] of fields) {
      const column = this.spellings.get(this.keys.get(name) ?? nameKey(name)) ?? name;
      if (column !== name) this.note(`The field ${shown(name)} is stored in the column ${column}.`);
    }
  }

  private register(written: string, name: string, { place }: RawRecord, beside: ReadonlyMap<string, unknown>): string {
    const isReserved = RESERVED.test(written) || written === '';
    const key = isReserved ? (this.renamed.get(written) ?? this.rename(written, beside)) : written;
    if (!isReserved && written.startsWith('source_') && [...this.renamed.values()].includes(written))
      throw badInput(
        place,
        `${shown(name)} is the name that another field was given, as its own is taken`,
        'Rename one of them.',
      );
    if (this.names.has(key)) return key;
    if (this.names.size >= MAX_FIELDS) throw tooManyFields(place);
    if (isReserved) this.note(`The field ${shown(name)} is stored as ${key}, because its own name is taken.`);
    this.names.set(key, isReserved ? key : columnName(name));
    return key;
  }

  private rename(written: string, beside: ReadonlyMap<string, unknown>): string {
    let key = `source_${written}`;
    while (beside.has(key) || this.names.has(key)) key = `source_${key}`;
    this.renamed.set(written, key);
    return key;
  }
}

function tooManyFields(place: string): Error {
  return badInput(place, `the input has more than ${MAX_FIELDS} fields`, 'Put the rare ones in one nested object.');
}
