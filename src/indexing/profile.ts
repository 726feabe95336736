/** Infers the type of one field of one input. Every value is observed before any is converted. */

import { excerpt } from '../../dsl/errors/errors.js';
import { classifyEpoch, describeEpochReadings, isImplausibleSeconds } from './epoch.js';
import { leavesOf, type Plain } from './fields.js';
import { badInput, type Input, shown } from './input.js';
import { asJson, asList, nestedJson, POSTGRES_ARRAY } from './nested.js';
import type { Note } from './notes.js';
import { setting, typeSetting } from './option-names.js';
import type { FieldType, InputOptions } from './options.js';
import { COUNTED, readDate, readNumber, toIsoText } from './spellings.js';

export type Cell = string | number | bigint | null;
/** The types whose values are parsed from their spelling. */
export type ParsedType = Exclude<FieldType, 'text' | 'list' | 'json'>;

interface Example {
  readonly place: string;
  readonly value: Plain;
}

/** What spreadsheets, R and pandas write for a missing value. */
const MISSING = /^(?:n\/?a|#n\/a|null|none|nan|\\N|[-–—]|)$/i;

/** By the last word of a field's name, the values that look like a number or a date and are text. */
const CODE_PATTERNS: readonly (readonly [name: RegExp, value: RegExp])[] = [
  // The version 1.10 is not 1.1, and 10.11.12 is not a date.
  [/(?:^|[\W_])(?:version|ver|release|build|section)$/i, /^\d+\.(?:\d+0|\d\d\.\d\d)$/],
  [/(?:^|[\W_])(?:code|sku)$/i, /^\d+(?:E\d+|\.\d+0)$/],
  // 1,2 is two items.
  [/(?:^|[\W_])(?:tags|labels|categories|keywords|ids)$/i, /^\d+(?:,\d+)+$/],
];

const MAX_SAMPLE_CHARACTERS = 20_000;

const READINGS = {
  boolean: (text: string) => (/^(?:true|false)$/i.test(text) ? text.toLowerCase() : undefined),
  point: (text: string) => readNumber(text, 'point'),
  comma: (text: string) => readNumber(text, 'comma'),
  dmy: (text: string) => readDate(text, 'dmy'),
  mdy: (text: string) => readDate(text, 'mdy'),
};
type Reading = keyof typeof READINGS;

const WAYS: Record<ParsedType, readonly Reading[]> = {
  boolean: ['boolean'],
  integer: ['point', 'comma'],
  number: ['point', 'comma'],
  time: ['dmy', 'mdy'],
};
const NOUNS = { boolean: 'true or false', integer: 'a whole number', number: 'a number', time: 'a date' };

const isInt64 = (number: string): boolean =>
  /^-?\d{1,19}$/.test(number) && BigInt.asIntN(64, BigInt(number)) === BigInt(number);

export class Profile {
  /** The number of values that are neither empty nor a marker of a missing value, such as N/A. */
  count = 0;
  /** The first of those values, up to `MAX_SAMPLE_CHARACTERS`. */
  readonly sample: Plain[] = [];
  private sampleCharacters = 0;
  private readonly tallies = new Map<Reading, { read: number; failure?: Example; fraction?: Example }>();
  /** For each type, the first ambiguous value: one that two readings parse differently, such as 03/04/2026. */
  private readonly disputes = new Map<FieldType, Example>();
  private marker: Example | undefined;
  private first: Example | undefined;
  private isCode = false;
  private readonly codePattern: RegExp | undefined;
  /** True if a value could be a spreadsheet's serial date or an epoch time. Those are dates only if --type says so. */
  private isCounted = false;
  /** True while every value is the serial number that a spreadsheet gives a day of the years 2000 to 2036. */
  private areSerials = true;
  /** The first epoch time of each class. */
  private readonly epochs: Partial<Record<ReturnType<typeof classifyEpoch> | 'implausible', Example>> = {};
  private readonly nativeTypes = new Set<string>();
  /** The first value of each shape. */
  private readonly shapes: { list?: Example; object?: Example; scalar?: Example } = {};

  constructor(
    private readonly name: string,
    private readonly input: Pick<Input, 'form' | 'delimiter'>,
    private readonly options: InputOptions,
  ) {
    const snakeCaseName = name.replace(/(?<=[a-z])(?=[A-Z])/g, '_');
    this.codePattern = CODE_PATTERNS.find(([namePattern]) => namePattern.test(snakeCaseName))?.[1];
    for (const reading of Object.keys(READINGS) as Reading[]) this.tallies.set(reading, { read: 0 });
  }

  /** @param given The value as the input had it, before a bigint or an object was converted to text. */
  observe(value: Plain, place: string, given: unknown): void {
    const example = { place, value };
    if (typeof value === 'string' && MISSING.test(value.trim())) {
      this.marker ??= value.trim() ? example : undefined;
      return;
    }
    this.count++;
    this.first ??= example;
    if (this.sampleCharacters < MAX_SAMPLE_CHARACTERS) {
      this.sample.push(value);
      this.sampleCharacters += String(value).length;
    }
    const isNested = typeof given === 'object' && /^[[{]/.test(String(value));
    const json = isNested ? String(value) : nestedJson(value);
    this.shapes[json === undefined ? 'scalar' : json.startsWith('[') ? 'list' : 'object'] ??= example;
    this.areSerials &&= Number(value) >= 36_526 && Number(value) < 50_041;
    this.isCounted ||= COUNTED.test(String(value));
    const epoch = parseEpoch(value);
    if (epoch !== undefined) this.epochs[classifyEpoch(epoch)] ??= example;
    if (isImplausibleSeconds(Number(value))) this.epochs.implausible ??= example;
    this.nativeTypes.add(isNested ? 'object' : typeof given === 'bigint' ? 'number' : typeof value);
    this.isCode ||=
      typeof value === 'string' &&
      (/^(?:0\d+|\+[\d ]{7,})$/.test(value) ||
        (/^-?\d{19,}$/.test(value) && !isInt64(value)) ||
        (this.codePattern?.test(value) ?? false));
    const results = new Map<Reading, string | undefined>();
    for (const [reading, tally] of this.tallies) {
      const result = read(reading, value);
      results.set(reading, result);
      if (result === undefined) tally.failure ??= example;
      else tally.read++;
      if (result !== undefined && !tally.fraction && !isInt64(result)) tally.fraction = example;
    }
    for (const type of ['number', 'time'] as const) {
      const [a, b] = WAYS[type].map((reading) => results.get(reading));
      if (a && b && a !== b && !this.disputes.has(type)) this.disputes.set(type, example);
    }
  }

  /** The type that nested values call for. Text that spells them counts only if every value does. */
  get nestedType(): 'list' | 'json' | undefined {
    const { list, object, scalar } = this.shapes;
    if (scalar && !this.nativeTypes.has('object')) return undefined;
    return object ? 'json' : list && 'list';
  }

  /** Whether the values look like this type. A quoted "12" in JSON is text, unless real numbers stand beside it. */
  suggests(type: ParsedType, decimal: InputOptions['decimal']): boolean {
    if (this.count === 0) return true;
    if (this.isCode || !this.isPlausible(type)) return false;
    return type === 'integer'
      ? this.suggests('number', decimal) && !this.tallies.get(this.choose('number', decimal))!.fraction
      : this.fitting(type).length > 0;
  }

  /** Refuses a field that would become text because of a few values, since comparisons on it would then mislead. */
  requireEven(): void {
    for (const type of ['number', 'time'] as const) {
      const { read: count, failure } = this.closest(type);
      if (failure && !this.isCode && this.isPlausible(type) && count >= (2 / 3) * this.count)
        throw this.misfit(failure, type, 'though most of its values are');
    }
  }

  /** Adds a note if the type inferred for a new column may not be what the user meant. */
  remark(type: FieldType, note: Note): void {
    if (!this.first) return;
    const start = `${this.first.place}: ${this.name} holds values such as ${shown(this.first.value)}, and is stored as ${type}.`;
    const isDateName = /time|date|(?:_at|At|_on|^ts)$|created|updated|modified|published/.test(this.name);
    if (
      type !== 'time' &&
      (isDateName || (this.areSerials && this.input.form === 'cells')) &&
      this.fitting('time').length > 0
    )
      note(`${start} ${typeSetting(this.name, 'time')} reads them as dates.`);
    else if (type === 'time' && !isDateName && /^\d\d\.\d\d\.\d\d$/.test(String(this.first.value)))
      note(`${start} If they are versions, pass ${typeSetting(this.name, 'text')}.`);
    else if (type !== 'text' || this.isCode) return;
    else if (
      POSTGRES_ARRAY.test(String(this.first.value)) ||
      (/tags|labels|categories|keywords/.test(this.name) && /[,;|]/.test(String(this.first.value)))
    )
      note(`${start} ${typeSetting(this.name, 'list')} reads them as lists.`);
    else if (this.fitting('number').length > 0)
      note(`${start} ${typeSetting(this.name, 'number')} reads them as numbers.`);
    else if (/^[-+]?\p{Sc} ?\d[\d., ]*$|^[-+]?\d[\d., ]*[%\p{Sc}]$/u.test(String(this.first.value)))
      note(`${start} Take out the unit to compare them as numbers.`);
  }

  /** Adds a note if the first object has a number in quotes, which no comparison with a number would match. */
  remarkOnPaths(note: Note): void {
    const { object } = this.shapes;
    for (const [path, value] of object ? leavesOf([this.name, object.value]) : []) {
      const isCode = /(?:id|code|zip|version)$/i.test(path) || this.options.types?.[path] !== undefined;
      if (typeof value === 'string' && !isCode && readNumber(value, 'point') !== undefined)
        note(
          `${object?.place}: ${path} holds text such as ${shown(value)}. ${typeSetting(path, 'number')} reads it as a number.`,
        );
    }
  }

  /** The decimal mark with which every value parses, if exactly one of the two does. */
  get decimal(): InputOptions['decimal'] {
    const ways = this.fitting('number');
    return ways.length === 1 && !this.isCode ? (ways[0] as InputOptions['decimal']) : undefined;
  }

  /**
   * @param decimal The decimal mark that the input's other fields use, if they agree.
   * @param isAsked True if this run's options give the type.
   */
  converter(type: FieldType, decimal: InputOptions['decimal'], isAsked: boolean, note: Note): (value: Plain) => Cell {
    if (type === 'text') return String;
    if (type === 'list' || type === 'json') return this.nestedConverter(type, isAsked, note);
    const reading = this.choose(type === 'integer' ? 'number' : type, decimal);
    const { fraction } = this.tallies.get(reading)!;
    if (type === 'integer' && fraction) throw this.misfit(fraction, type, 'as the column is');
    if (reading === 'comma' && this.input.delimiter !== ';' && !this.options.decimal && this.first)
      note(
        `${this.first.place}: the commas in ${this.name} were read as decimal marks. ${typeSetting(this.name, 'text')} keeps them.`,
      );
    this.noteMarker(note);
    const hasMilliseconds = type === 'time' && this.chooseEpochUnit() === 'milliseconds';
    return (value) => {
      const epoch = hasMilliseconds ? parseEpoch(value) : undefined;
      if (epoch !== undefined && classifyEpoch(epoch) === 'ambiguous') return toIsoText(new Date(epoch));
      const result = read(reading, value);
      if (result === undefined || type === 'time') return result ?? null;
      return type === 'boolean' ? BigInt(result === 'true') : isInt64(result) ? BigInt(result) : Number(result);
    };
  }

  /** For a numeric column with the role `time`, whose values are stored as they are, and read by their size. */
  assertReadableAsEpoch(): void {
    const { implausible } = this.epochs;
    if (implausible)
      throw this.createEpochError(
        implausible,
        `Give dates or ISO 8601 text, or pass ${typeSetting(this.name, 'time')}.`,
      );
  }

  /** The unit of the ambiguous epoch times, which the field's other values must determine. */
  private chooseEpochUnit(): 'seconds' | 'milliseconds' {
    const { ambiguous, implausible, seconds, subsecond } = this.epochs;
    if (!ambiguous || (seconds && !subsecond && !implausible)) return 'seconds';
    // From 1e13, the other values are more likely to be microseconds.
    if (subsecond && !seconds && Math.abs(Number(subsecond.value)) < 1e13) return 'milliseconds';
    throw this.createEpochError(implausible ?? ambiguous, 'Give a Date or ISO 8601 text.');
  }

  private createEpochError({ place, value }: Example, hint: string): Error {
    return badInput(place, `${value} in ${this.name} ${describeEpochReadings(Number(value))}`, hint);
  }

  private nestedConverter(type: 'list' | 'json', isAsked: boolean, note: Note): (value: Plain) => Cell {
    const { object, scalar } = this.shapes;
    if (type === 'list' && object)
      throw badInput(
        object.place,
        `${this.name} holds an object, and the column is a list`,
        `Correct it, or pass ${typeSetting(this.name, 'json')}.`,
      );
    // A cell has no other way to hold several items. In JSON a string is one item, unless the user says otherwise.
    const split = this.input.form === 'cells' || (isAsked && !this.nativeTypes.has('object'));
    if (type === 'list' && scalar && !isAsked)
      note(
        `${scalar.place}: ${this.name} is a list, so ${shown(scalar.value)} was read as ${excerpt(asList(scalar.value, split))}.`,
      );
    this.noteMarker(note);
    return (value) => {
      if (typeof value === 'string' && MISSING.test(value.trim())) return null;
      return type === 'list' ? asList(value, split) : asJson(value);
    };
  }

  private noteMarker(note: Note): void {
    if (this.marker)
      note(
        `${this.marker.place}: ${shown(this.marker.value)} in ${this.name} was read as no value, here and wherever else it stands.`,
      );
  }

  private isPlausible(type: FieldType): boolean {
    if (type === 'time') return !this.isCounted;
    return this.input.form === 'cells' || this.nativeTypes.has(type === 'boolean' ? type : 'number');
  }

  private allowed(type: ParsedType): readonly Reading[] {
    const given = type === 'time' ? this.options.dateOrder : type === 'boolean' ? undefined : this.options.decimal;
    return given ? [given] : WAYS[type];
  }

  private fitting(type: ParsedType): Reading[] {
    return this.allowed(type).filter((reading) => !this.tallies.get(reading)!.failure);
  }

  private closest(type: ParsedType): { read: number; failure?: Example } {
    return this.allowed(type)
      .map((reading) => this.tallies.get(reading)!)
      .reduce((a, b) => (b.read > a.read ? b : a));
  }

  private choose(type: 'boolean' | 'number' | 'time', decimal: InputOptions['decimal']): Reading {
    const [first, second] = this.fitting(type);
    if (!first) throw this.misfit(this.closest(type).failure!, type, 'as the column is');
    const dispute = second && this.disputes.get(type);
    if (!dispute) return first;
    const { place, value } = dispute;
    if (type === 'time') {
      const problem = `${shown(value)} in ${this.name} could be ${read('dmy', value)} or ${read('mdy', value)}, and no other row settles it`;
      throw badInput(
        place,
        problem,
        `Pass ${setting('dateOrder', 'dmy')} if the day comes first, or ${setting('dateOrder', 'mdy')} if the month does.`,
      );
    }
    // Locales with a decimal comma separate cells with semicolons. With any other delimiter, expect a decimal point.
    const usual = this.input.delimiter === ';' ? 'comma' : 'point';
    // In a comma-separated file, a quoted "1,2" in another field may be a list, so it is no evidence of a decimal
    // comma.
    const shownByOthers = decimal === 'comma' && this.input.delimiter === ',' ? undefined : decimal;
    const chosen = shownByOthers ?? (String(value).includes(usual === 'comma' ? ',' : '.') ? usual : undefined);
    if (chosen) return chosen;
    const problem = `${shown(value)} in ${this.name} could be ${read('point', value)} or ${read('comma', value)}, and no other row settles it`;
    throw badInput(
      place,
      problem,
      `Pass ${setting('decimal', 'point')} for the first, or ${setting('decimal', 'comma')} for the second.`,
    );
  }

  private misfit({ place, value }: Example, type: ParsedType, because: string): Error {
    const hint = `Correct it, or keep the column as text with ${typeSetting(this.name, 'text')}.`;
    return badInput(place, `${shown(value)} in ${this.name} is not ${NOUNS[type]}, ${because}`, hint);
  }
}

/** A shorter number is a spreadsheet's serial date, or no date. */
function parseEpoch(value: Plain): number | undefined {
  const number = Number(value);
  return Math.abs(number) >= 1e8 && COUNTED.test(String(value).trim()) ? number : undefined;
}

function read(reading: Reading, value: Plain): string | undefined {
  if (typeof value === 'number' && (reading === 'point' || reading === 'comma')) return String(value);
  return READINGS[reading](String(value).trim());
}
