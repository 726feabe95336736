/** Tokenizes a JSON file with stream-json, and tracks the line numbers that it does not report. */
import { getManyValues, none } from 'stream-chain/core';
import { type JsoncToken, jsoncParser } from 'stream-json/core/jsonc/parser.js';
import { messageOf } from '../../engines/engine.js';
import { badInput } from '../input.js';
import { MAX_DEPTH, MAX_RECORD_CHARACTERS, TOO_DEEP } from '../limits.js';

/** The tokens of a line, or of a part of one. */
export interface TokenBatch {
  readonly tokens: readonly JsoncToken[];
  readonly line: number;
  /** The number of characters that have been consumed. */
  readonly endOffset: number;
}

/** Python writes NaN and Infinity, which are not JSON. */
const SEPARATOR = /(\n|NaN|-?Infinity)/;
/** The end of a chunk that may be the start of NaN or Infinity. */
const PARTIAL_LITERAL = /(?:Na?|-|-?I[nfit]{0,6})$/;
/** The levels of the object and the array that may enclose a record. */
const MAX_WRAPPER_DEPTH = 2;

export class JsonTokenizer {
  line = 1;
  private endOffset = 0;
  private pendingText = '';
  private isInString = false;
  /** The JSONC parser also accepts comments and trailing commas. */
  private readonly parse = jsoncParser({
    jsonStreaming: true,
    maxDepth: MAX_DEPTH + MAX_WRAPPER_DEPTH,
    packStrings: false,
    streamNumbers: false,
    streamWhitespace: false,
    streamComments: false,
    packComments: false,
    // The caller applies the limit on a record, which comes first. This bounds a key or a number between records.
    maxPackedLength: 2 * MAX_RECORD_CHARACTERS,
  });

  constructor(
    private readonly path: string,
    private readonly onNonFinite: (line: number) => void,
  ) {}

  *write(chunk: string): Generator<TokenBatch> {
    const text = this.pendingText + chunk;
    this.pendingText = PARTIAL_LITERAL.exec(text.slice(-'-Infinity'.length))?.[0] ?? '';
    const segments = text.slice(0, text.length - this.pendingText.length).split(SEPARATOR);
    for (let i = 0; i < segments.length; i += 2) {
      const separator = segments[i + 1] ?? '';
      yield this.tokenize(separator === '\n' ? segments[i] + separator : segments[i]!);
      if (separator === '\n') this.line++;
      else if (separator) {
        if (!this.isInString) this.onNonFinite(this.line);
        yield this.tokenize(this.isInString ? separator : 'null');
      }
    }
  }

  /** Returns false if the input ends inside a value. */
  end(): boolean {
    try {
      this.parse(this.pendingText);
      // stream-chain flushes a stage with `none`, which the type of the parser omits.
      this.parse(none as never);
      return true;
    } catch {
      return false;
    }
  }

  private tokenize(text: string): TokenBatch {
    this.endOffset += text.length;
    try {
      const result = this.parse(text);
      const tokens = result === none ? [] : getManyValues(result);
      const lastName = tokens.at(-1)?.name;
      if (lastName)
        this.isInString = lastName === 'startString' || lastName === 'startKey' || lastName === 'stringChunk';
      return { tokens, line: this.line, endOffset: this.endOffset };
    } catch (error) {
      const reason = messageOf(error).replace(/^parser(?: cannot parse input)?:? /i, '');
      const problem = reason.includes('maxDepth') ? TOO_DEEP : `this is not JSON (${reason})`;
      throw badInput(`${this.path}, line ${this.line}`, problem, 'Correct it.');
    }
  }
}
