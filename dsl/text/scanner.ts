import { AlgebraError, type ErrorCode, excerpt, type Span } from '../errors/errors.js';
import { fromSubscript, type Punctuation, SPELLINGS } from './spellings.js';
import { type Unwrapped, unwrap } from './wrappers.js';

export interface Token {
  readonly type: Punctuation | 'number' | 'string' | 'name' | 'quoted name' | 'param' | 'newline' | 'end';
  /** The digits, the decoded string or the name. For `τ`, its subscript. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

// One gap at a time: white space, a comment, or LaTeX that only affects layout.
const GAP = /[^\S\n]+|#.*|\\[,;:! ]|\\(?:left|right|q?quad)(?![a-z])/y;
const COMMENT_LINE = /[^\S\n]*--.*/y;
const NUMBER = /(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+−]?\d+)?/y;
const NAME = /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy;
const TAU = /(?:τ|\\tau)(?:([₀-₉]+)|_?(\d+)|_?\{\s*(\d+)\s*\}|\[\s*(\d+)\s*\]|(?![\p{L}\p{N}_]))/uy;
const COMMAND = /\\[a-zA-Z]+/y;
const RRF_SUFFIX = /_?\{?(?:\\(?:text|mathrm)\{RRF\}|RRF)\}?(?!\w)/y;
const CLOSING_QUOTES: Readonly<Record<string, string>> = { '"': '"', "'": "'", '“': '”', '‘': '’', '`': '`' };
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f', '\\': '\\' };

/** Cuts tokens on demand, because the parser alone knows where unquoted text begins. */
export class Scanner {
  readonly text: string;
  /** The end of the last token taken. */
  position = 0;
  /** The first fault that the parser read past, in order to find out what was meant. */
  deferred: AlgebraError | undefined;
  private readonly original: Unwrapped['original'];
  private ahead: Token | undefined;

  constructor(source: string) {
    ({ text: this.text, original: this.original } = unwrap(source));
  }

  peek(): Token {
    this.ahead ??= this.scan(this.position);
    return this.ahead;
  }

  take(): Token {
    const token = this.peek();
    this.moveTo(token.end);
    return token;
  }

  accept(type: Token['type']): boolean {
    if (this.peek().type !== type) return false;
    this.take();
    return true;
  }

  expect(type: Token['type'], hint?: string): Token {
    if (this.peek().type !== type) throw this.unexpected(`"${type}"`, hint);
    return this.take();
  }

  /** Takes a closing parenthesis. One that is missing at the very end is an error too, but with a plain repair. */
  close(hint: string): void {
    if (this.peek().type === 'end')
      this.deferred ??= this.unexpected('")"', 'Close each parenthesis that the program opens.');
    else this.expect(')', hint);
  }

  skipNewlines(): void {
    while (this.accept('newline'));
  }

  moveTo(position: number): void {
    this.position = position;
    this.ahead = undefined;
  }

  /** Matches a sticky pattern without moving. */
  match(pattern: RegExp, at: number = this.position): RegExpExecArray | null {
    pattern.lastIndex = at;
    return pattern.exec(this.text);
  }

  span(start: number, end: number = this.position): Span {
    return { start: this.original(start), end: this.original(end) };
  }

  fault(
    message: string,
    hint: string | undefined,
    start: number,
    end?: number,
    code: ErrorCode = 'syntax',
  ): AlgebraError {
    return new AlgebraError(code, message, {
      hint: hint ?? 'The program orient lists the notation.',
      span: this.span(start, end),
    });
  }

  unexpected(expected: string, hint?: string): AlgebraError {
    const { type, start, end } = this.peek();
    const found =
      type === 'end' || type === 'newline'
        ? `the end of the ${type === 'end' ? 'program' : 'line'}`
        : `"${excerpt(this.text.slice(start, end))}"`;
    return this.fault(`Expected ${expected}, but found ${found}.`, hint, start, end);
  }

  /** The quoted text that starts at `start`, if a quote opens there and closes later. */
  quoted(start: number): Token | undefined {
    const { text } = this;
    const closing = CLOSING_QUOTES[text.charAt(start)];
    if (!closing) return undefined;
    let decoded = '';
    for (let at = start + 1; at < text.length; at++) {
      const [char, next] = [text.charAt(at), text.charAt(at + 1)];
      if ((char === closing || char === '\\') && (next === closing || (char === '\\' && next in ESCAPES))) {
        decoded += ESCAPES[next] ?? next;
        at++;
      } else if (char === closing) {
        return { type: closing === '`' ? 'quoted name' : 'string', text: decoded, start, end: at + 1 };
      } else if (char === '\\' && this.match(/u[\da-fA-F]{4}/y, at + 1)) {
        decoded += String.fromCharCode(Number.parseInt(text.slice(at + 2, at + 6), 16));
        at += 5;
      } else {
        decoded += char;
      }
    }
    return undefined;
  }

  /** The token at or after `from`. */
  scan(from: number): Token {
    const { text } = this;
    let start = from;
    if (start === 0 || text[start - 1] === '\n') start += this.match(COMMENT_LINE, start)?.[0].length ?? 0;
    for (GAP.lastIndex = start; GAP.test(text);) start = GAP.lastIndex;
    const token = (type: Token['type'], length: number, value = ''): Token => ({
      type,
      text: value,
      start,
      end: start + length,
    });

    const char = text.charAt(start);
    if (char === '') return token('end', 0);
    if (char === '\n') return token('newline', 1);
    if (char === '(' || char === ')' || char === ',') return token(char, 1);

    const tau = (char === 'τ' || char === '\\') && this.match(TAU, start);
    if (tau) return token('τ', tau[0].length, fromSubscript(tau[1] ?? tau[2] ?? tau[3] ?? tau[4] ?? ''));

    const word = this.match(char === '\\' ? COMMAND : NAME, start)?.[0];
    if (word && char !== '\\' && !SPELLINGS.has(word)) return token('name', word.length, fromSubscript(word));

    const number = this.match(NUMBER, start)?.[0];
    if (number) return token('number', number.length, number.replace('−', '-'));

    for (const spelling of word ? [word] : [text.slice(start, start + 3), text.slice(start, start + 2), char]) {
      const symbol = SPELLINGS.get(spelling);
      if (!symbol) continue;
      const suffix = symbol === '⊕' ? (this.match(RRF_SUFFIX, start + spelling.length)?.[0] ?? '') : '';
      return token(symbol, spelling.length + suffix.length);
    }

    if (char === '$') {
      const name = this.match(NAME, start + 1)?.[0];
      if (name) return token('param', name.length + 1, fromSubscript(name));
      const quoted = this.quoted(start + 1);
      if (quoted?.type === 'quoted name') return token('param', quoted.end - start, quoted.text);
    }
    const quoted = this.quoted(start);
    if (quoted) return quoted;
    const closing = CLOSING_QUOTES[char];
    if (closing) throw this.fault('This quote is never closed.', `End it with ${closing}.`, start, text.length);

    const stray = word ?? String.fromCodePoint(text.codePointAt(start) ?? 0);
    throw this.fault(
      `"${excerpt(stray)}" is not part of the notation.`,
      STRAY_HINTS[stray],
      start,
      start + stray.length,
    );
  }
}

const STRAY_HINTS: Readonly<Record<string, string>> = {
  '^': 'For a power, write pow(x, y).',
  '%': 'To keep the first 10 rows, write top(10, S).',
  $: 'A parameter is $ and a name, as in E @ $q.',
  '{': 'Group with ( and ).',
  ':': 'Name an option with =, as in rrf(A, B, k=60).',
};
