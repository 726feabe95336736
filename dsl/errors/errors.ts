import { distance } from 'fastest-levenshtein';
import { children, type Node } from '../ast/node.js';

/**
 * Stable identifiers for what went wrong. Messages may be reworded; codes are not.
 *
 * @example if (error.code === 'busy') retry();
 */
export type ErrorCode =
  | 'syntax'
  | 'unknown_name'
  | 'unknown_column'
  | 'wrong_kind'
  | 'wrong_unit'
  | 'wrong_space'
  | 'bad_argument'
  | 'bad_query'
  | 'bad_option'
  | 'bad_contract'
  | 'bad_data'
  | 'bad_input'
  | 'bad_sql'
  | 'timeout'
  | 'bad_reply'
  | 'inert'
  | 'limit'
  | 'cannot_open'
  | 'database'
  | 'busy'
  | 'closed';

/**
 * A stretch of program text, as offsets in UTF-16 code units. `end` is exclusive.
 *
 * @example text.slice(span.start, span.end)
 */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface ErrorDetails {
  readonly hint?: string | undefined;
  readonly span?: Span | undefined;
  readonly cause?: unknown;
}

/**
 * A fault in a program, a contract, an option or the stored data.
 *
 * @example
 * await corpus.run(text).catch((error) => {
 *   if (error instanceof AlgebraError) console.log(error.code, error.hint);
 * });
 */
export class AlgebraError extends Error {
  override readonly name = 'AlgebraError';
  readonly code: ErrorCode;
  /** How to fix it. */
  readonly hint: string | undefined;
  /** The location of the error in the program's text, if the program was given as text. */
  readonly span: Span | undefined;

  constructor(code: ErrorCode, message: string, { hint, span, cause }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.hint = hint;
    this.span = span;
  }

  toJSON(): { code: ErrorCode; message: string; hint: string | null; span: Span | null } {
    return { code: this.code, message: this.message, hint: this.hint ?? null, span: this.span ?? null };
  }
}

// Spans are stored outside the tree, so that a parsed program equals the same program from the builder.
const spans = new WeakMap<Node, Span>();

/**
 * Where the parser found this node.
 *
 * @example spanOf(parse(' kw(a)')); // { start: 1, end: 6 }
 */
export function spanOf(node: Node): Span | undefined {
  return spans.get(node);
}

/**
 * Records a node's span. Descendants without a span inherit it, such as the `a == 1` inside the desugared `a != 1`. An
 * existing span is never overwritten, so a named expression keeps pointing at its definition.
 */
export function locate<N extends Node>(node: N, span: Span | undefined): N {
  if (!span || spans.has(node)) return node;
  spans.set(node, span);
  for (const child of children(node)) locate(child, span);
  return node;
}

export function faultAt(node: Node, code: ErrorCode, message: string, hint?: string): AlgebraError {
  return new AlgebraError(code, message, { hint, span: spanOf(node) });
}

const letters = (word: string): string => [...word].sort().join('');

/** The candidate that `name` is most likely a misspelling of, by edit distance. Undefined if none is close enough. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let least = Math.max(2, name.length / 3) + 0.5;
  for (const candidate of candidates) {
    const [a, b] = [name.toLowerCase(), candidate.toLowerCase()];
    // Levenshtein distance counts a transposition as two edits, so an anagram gets a discount of one.
    const edits = distance(a, b) - (a !== b && a.length === b.length && letters(a) === letters(b) ? 1 : 0);
    if (edits < least && edits < Math.max(name.length, candidate.length)) [best, least] = [candidate, edits];
  }
  return best;
}

/**
 * The hint for an unknown name: the nearest candidate, or else a list of them. `plural` is a noun such as "columns".
 */
export function suggest(name: string, candidates: readonly string[], plural: string): string {
  const match = nearest(name, candidates);
  if (match !== undefined) return `Did you mean ${match}?`;
  if (candidates.length === 0) return `There are no ${plural}.`;
  return `The ${plural} are ${candidates.slice(0, 20).join(', ')}${candidates.length > 20 ? ', …' : '.'}`;
}

/** Returns the options of a builder function, after refusing any unknown option that untyped code may have passed. */
export function requireKnownOptions<Options>(user: string, options: Options, known: readonly string[]): Options {
  // In `texts.map(kw)`, the second argument is the array index. It is treated as no options.
  if (typeof options === 'number') return options;
  if (typeof options !== 'object' || options === null) {
    const hint = `Write { ${known[0]}: … }.`;
    throw new AlgebraError('bad_argument', `The options of ${user} must be an object.`, { hint });
  }
  const [unknown] = Object.entries(options).find(([name, value]) => value !== undefined && !known.includes(name)) ?? [];
  if (unknown === undefined) return options;
  const hint = suggest(unknown, known, 'options');
  throw new AlgebraError('bad_argument', `${user} has no option ${excerpt(unknown)}.`, { hint });
}

/** Truncates a text to `length` characters for a message, ending it with … if it was cut. */
export function excerpt(text: string, length = 60): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}
