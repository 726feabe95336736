/** Assembles the records of a JSON file one at a time, within the limits on a record. */
import { Assembler } from 'stream-json/core/assembler.js';
import type { JsoncToken } from 'stream-json/core/jsonc/parser.js';
import { parseJson } from '../../../compiler/values/json.js';
import { badInput } from '../input.js';
import { counted, MAX_RECORD_CHARACTERS, MAX_RECORD_NODES } from '../limits.js';
import type { Note } from '../notes.js';
import { JsonTokenizer } from './json-tokens.js';
import type { TextFile } from './text-file.js';

export interface JsonValue {
  readonly line: number;
  readonly value: unknown;
  readonly isArrayItem: boolean;
  /** True if a key starts with $, as in MongoDB's Extended JSON. */
  readonly hasDollarKey: boolean;
}

/** Receives each token outside a record, with the number of open containers. Returns true if it starts a record. */
type RecordSelector = (token: JsoncToken, depth: number, line: number) => boolean;

/** Thrown inside this module for a record that is over the limit in `message`. */
class RecordLimitError extends Error {
  constructor(
    limit: string,
    readonly line: number,
    readonly depth: number,
  ) {
    super(limit);
  }
}

function parseNumber(source: string): unknown {
  const value = Number(source);
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? parseJson(source) : value;
}

class RecordAssembler extends Assembler {
  nodeCount = 0;
  hasDollarKey = false;
  private stringChunks: string[] = [];

  constructor(
    readonly line: number,
    readonly startOffset: number,
  ) {
    super();
  }

  /** Strings are joined here, because the parser's own concatenation takes 32 bytes for each escape sequence. */
  addToken(token: JsoncToken): void {
    switch (token.name) {
      case 'stringChunk':
        this.stringChunks.push(token.value);
        break;
      case 'endString':
        this.stringValue(this.stringChunks.join(''));
        this.stringChunks = [];
        break;
      case 'numberValue':
        // `stringValue` stores a value of any type, here a number or a bigint.
        this.stringValue(parseNumber(token.value) as never);
        break;
      case 'keyValue':
        this.nodeCount++;
        this.hasDollarKey ||= token.value.startsWith('$');
        this.stringChunks = [];
        this.keyValue(token.value);
        break;
      case 'startObject':
      case 'startArray':
        this.nodeCount++;
        this[token.name]();
        break;
      case 'endObject':
      case 'endArray':
      case 'nullValue':
      case 'trueValue':
      case 'falseValue':
        this[token.name]();
    }
  }
}

async function* assembleRecords(
  path: string,
  file: TextFile,
  startsRecord: RecordSelector,
  note: Note,
): AsyncGenerator<JsonValue> {
  const tokenizer = new JsonTokenizer(path, (line) => reportNonFinite(`${path}, line ${line}`, note));
  let depth = 0;
  let record: RecordAssembler | undefined;
  for await (const chunk of file()) {
    for (const { tokens, line, endOffset } of tokenizer.write(chunk)) {
      for (const token of tokens) {
        if (!record && startsRecord(token, depth, line)) record = new RecordAssembler(line, endOffset);
        if (record) {
          record.addToken(token);
          if (record.nodeCount > MAX_RECORD_NODES)
            throw new RecordLimitError(`${counted(MAX_RECORD_NODES)} objects, arrays and keys`, record.line, depth);
          if (!record.done) continue;
          yield { line: record.line, value: record.current, isArrayItem: depth > 0, hasDollarKey: record.hasDollarKey };
          record = undefined;
        } else if (token.name === 'startObject' || token.name === 'startArray') depth++;
        else if (token.name === 'endObject' || token.name === 'endArray') depth--;
      }
      if (record && endOffset - record.startOffset > MAX_RECORD_CHARACTERS)
        throw new RecordLimitError(`${counted(MAX_RECORD_CHARACTERS)} characters`, record.line, depth);
    }
  }
  if (!tokenizer.end())
    throw badInput(
      `${path}, line ${record?.line ?? tokenizer.line}`,
      'the file ends before this is closed',
      'It may have been cut short.',
    );
}

export function reportNonFinite(place: string, note: Note): void {
  note(`${place}: NaN or Infinity was read as no value.`, { kind: 'not finite', place });
}

/** Returns true for the start of an object, false for the end of the list, and throws for any other item. */
function startsObjectItem(path: string, { name }: JsoncToken, line: number): boolean {
  if (name === 'startObject' || name === 'endArray') return name === 'startObject';
  throw badInput(
    `${path}, line ${line}`,
    `expected a record in { }, but found a JSON ${name.replace(/^start|Value$/, '').toLowerCase()}`,
    'Give an array of objects, or one object on each line.',
  );
}

/** Selects the items of the only list of objects in a top-level object, and throws `error` for any other layout. */
async function* assembleWrappedRecords(
  path: string,
  file: TextFile,
  isRecordField: (key: string) => boolean,
  error: Error,
  note: Note,
): AsyncGenerator<JsonValue> {
  let [key, previousName, isInList] = ['', '', false];
  let listKey: string | undefined;
  const startsRecord: RecordSelector = (token, depth, line) => {
    if (depth === 1 && token.name === 'keyValue') key = token.value;
    if (depth === 2 && previousName === 'startArray' && token.name === 'startObject') {
      if (listKey !== undefined) throw error;
      [listKey, isInList] = [key, true];
    }
    // An object that has a text or a vector of its own is a record, and so is one that another value follows.
    const isRecord =
      depth === 1 && token.name !== 'keyValue' && token.name !== 'startArray' && key !== listKey && isRecordField(key);
    if (isRecord || (depth === 0 && previousName !== '')) throw error;
    previousName = token.name;
    isInList &&= startsObjectItem(path, token, line);
    return isInList;
  };
  yield* assembleRecords(path, file, startsRecord, note);
  if (listKey === undefined) throw error;
  note(`${path}: the records are those in ${listKey}, and anything beside that was left out.`);
}

/**
 * Yields the items of a top-level array, or the top-level objects. If the first object is over the limits on a record,
 * the file is read again as a wrapper around a list of records.
 *
 * @param isRecordField Whether a key is one that a record has, and that a wrapper does not.
 */
export async function* readJsonValues(
  path: string,
  file: TextFile,
  isRecordField: (key: string) => boolean,
  note: Note,
): AsyncGenerator<JsonValue> {
  const toInputError = (error: unknown): unknown =>
    error instanceof RecordLimitError
      ? badInput(
          `${path}, line ${error.line}`,
          `this record is over the limit of ${error.message}`,
          "Give an array of smaller objects, or one on each line. From pandas, use orient='records'.",
        )
      : error;
  let recordCount = 0;
  const startsRecord: RecordSelector = (token, depth, line) =>
    (depth > 0 || token.name !== 'startArray') && startsObjectItem(path, token, line) && ++recordCount > 0;
  try {
    yield* assembleRecords(path, file, startsRecord, note);
  } catch (error) {
    if (!(error instanceof RecordLimitError) || error.depth > 0 || recordCount > 1) throw toInputError(error);
    try {
      yield* assembleWrappedRecords(path, file, isRecordField, error, note);
    } catch (wrapperError) {
      throw toInputError(wrapperError);
    }
  }
}
