/** Finds the calls of `algebra('…')` in a SELECT. It knows just enough SQL to tell them from strings and comments. */
import { AlgebraError, type Span } from '../../../dsl/errors/errors.js';
import { type EngineName, notASelect } from '../../engines/engine.js';

export type Piece =
  | { readonly kind: 'sql'; readonly text: string }
  | { readonly kind: 'value'; readonly value: unknown }
  | {
      readonly kind: 'program';
      readonly text: string;
      readonly hasAlias: boolean;
      /** Maps a span in the program to the corresponding span in the statement. */
      readonly locate: (span: Span | undefined) => Span;
    };

interface Token {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y;
/** The keywords that can follow a table in a FROM clause, and so must not be mistaken for its alias. */
const CLAUSE =
  /^(?:where|join|inner|left|right|full|cross|natural|on|using|group|having|window|order|limit|offset|fetch|union|intersect|except|for|all|any|global|array)$/i;

/**
 * Returns the end of the string, quoted name or comment that opens at `start`. The result is undefined if none opens
 * there, and Infinity if it is never closed.
 */
function skip(source: string, start: number, engine: EngineName): number | undefined {
  const after = (text: string, from: number): number =>
    source.includes(text, from) ? source.indexOf(text, from) + text.length : Infinity;
  const char = source.charAt(start);
  if (source.startsWith('--', start)) return Math.min(after('\n', start), source.length);
  if (source.startsWith('/*', start)) {
    if (engine !== 'postgres') return after('*/', start + 2);
    const marks = /\/\*|\*\//g;
    marks.lastIndex = start;
    for (let depth = 0, mark = marks.exec(source); mark; mark = marks.exec(source)) {
      depth += mark[0] === '/*' ? 1 : -1;
      if (depth === 0) return marks.lastIndex;
    }
    return Infinity;
  }
  if (engine === 'sqlite' && char === '[') return after(']', start);
  const tag =
    engine === 'postgres' && char === '$'
      ? /^\$(?:[a-z_]\w*)?\$/i.exec(source.slice(start, start + 66))?.[0]
      : undefined;
  if (tag) return after(tag, start + tag.length);

  const escapes = engine === 'postgres' && /^e'/i.test(source.slice(start, start + 2));
  const quote = escapes ? "'" : char;
  if (!`'"\``.includes(quote)) return undefined;
  for (let at = start + (escapes ? 2 : 1); at < source.length; at++) {
    if (source[at] === '\\' && (escapes || engine === 'clickhouse')) at++;
    else if (source[at] === quote && source[++at] !== quote) return at;
  }
  return Infinity;
}

function tokensOf(source: string, engine: EngineName): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < source.length;) {
    WORD.lastIndex = start;
    const end = skip(source, start, engine) ?? (WORD.test(source) ? WORD.lastIndex : start + 1);
    if (end === Infinity) {
      const hint = "Close it. Inside a string, write a quote twice: 'it''s'.";
      throw new AlgebraError('bad_sql', 'This quote or comment is never closed.', {
        hint,
        span: { start, end: source.length },
      });
    }
    const text = source.slice(start, end);
    if (!/^(?:[ \t\n\r\f]|--|\/\*)/.test(text)) tokens.push({ text, start, end });
    start = end;
  }
  return tokens;
}

/** Unescapes the program in a SQL string literal. `locate` allows for the doubled quotes when it maps offsets back. */
function programIn({
  text,
  start,
  end,
}: Token): Pick<Extract<Piece, { kind: 'program' }>, 'text' | 'locate'> | undefined {
  const quote = /^(?:'|"|\$\w*\$)/.exec(text)?.[0];
  if (!quote || text.length < 2 * quote.length) return undefined;
  const inner = text.slice(quote.length, -quote.length);
  const program = quote.length === 1 ? inner.replaceAll(quote + quote, quote) : inner;
  const place = (at: number): number =>
    start + quote.length + at + (quote.length === 1 ? program.slice(0, at).split(quote).length - 1 : 0);
  return {
    text: program,
    locate: (span) => (span ? { start: place(span.start), end: place(span.end) } : { start, end }),
  };
}

/** Throws unless the tokens are a single SELECT. The database itself refuses writes, but this gives a clearer error. */
function requireSelect(tokens: readonly Token[]): void {
  const first = tokens.find(({ text }) => text !== '(')?.text ?? '';
  if (!/^(?:select|with|values)$/i.test(first))
    throw notASelect(first ? `This statement is ${first.slice(0, 20).toUpperCase()}` : 'There is no statement');
  let depth = 0;
  for (const [i, { text }] of tokens.entries()) {
    depth += text === '(' ? 1 : text === ')' ? -1 : 0;
    if (text === ';') throw notASelect('There is more than one statement');
    if (depth < 0) throw notASelect('A parenthesis closes nothing');
    if (/^["`[]?load_extension["`\]]?$/i.test(text) && tokens[i + 1]?.text === '(')
      throw notASelect('This would load an extension');
  }
}

/**
 * Splits a statement into plain SQL, bound values and `algebra(…)` calls.
 *
 * @param values The values of the `?` placeholders, in order.
 */
export function split(source: string, engine: EngineName, values?: readonly unknown[]): Piece[] {
  const tokens = tokensOf(source, engine);
  while (tokens.at(-1)?.text === ';') tokens.pop();
  requireSelect(tokens);
  // Some SQLite bindings would bind NULL to a named parameter.
  const named = engine === 'sqlite' && tokens.find(({ text }) => /^[:@$]$/.test(text));
  if (named) {
    const span = { start: named.start, end: named.end };
    throw new AlgebraError('bad_sql', 'A named parameter has no value here.', { hint: 'Write ? for a value.', span });
  }
  const marks = tokens.filter(({ text }) => text === '?').length;
  if ((values || engine === 'sqlite') && marks !== (values?.length ?? 0)) {
    throw new AlgebraError(
      'bad_option',
      `The statement has ${marks} ? marks, and the option values has ${values?.length ?? 0}.`,
    );
  }

  const pieces: Piece[] = [];
  let [done, used] = [0, 0];
  const replace = (from: Token, to: Token, piece: Piece): void => {
    pieces.push({ kind: 'sql', text: source.slice(done, from.start) }, piece);
    done = to.end;
  };
  for (let i = 0; i < tokens.length; i++) {
    const [token, opening, argument, closing, next] = tokens.slice(i, i + 5) as [Token, ...(Token | undefined)[]];
    if (token.text === '?' && values) replace(token, token, { kind: 'value', value: values[used++] });
    if (token.text.toLowerCase() !== 'algebra' || opening?.text !== '(' || tokens[i - 1]?.text === '.') continue;
    const bound = argument?.text === '?' ? values?.[used++] : undefined;
    const program =
      argument &&
      (typeof bound === 'string'
        ? { text: bound, locate: () => ({ start: argument.start, end: argument.end }) }
        : programIn(argument));
    if (!program || closing?.text !== ')') {
      const hint = "Write algebra('top(5, E @ q)'), and write each quote inside it twice.";
      throw new AlgebraError('bad_sql', 'algebra takes one string.', {
        hint,
        span: { start: token.start, end: (closing ?? opening).end },
      });
    }
    const hasAlias = next !== undefined && /^[\w"'`[\u0080-\uffff]/.test(next.text) && !CLAUSE.test(next.text);
    replace(token, closing, { kind: 'program', ...program, hasAlias });
    i += 3;
  }
  return [...pieces, { kind: 'sql', text: source.slice(done, tokens.at(-1)!.end) }];
}
