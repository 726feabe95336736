/** What the parser can tell of whether an expression is a number for each row, before the checker has seen it. */

import { children, isFunctionNode, type Node } from '../ast/node.js';
import { NAMED_FUNCTIONS } from '../functions/table.js';
import type { Term } from './arguments.js';

/** What is known of the corpus and the run. Each member is undefined if that is not known. */
export interface Vocabulary {
  readonly columns: ReadonlySet<string> | undefined;
  /** The kind of each declared operand. */
  readonly operands: ReadonlyMap<string, { readonly kind: string }> | undefined;
  readonly params: Readonly<Record<string, unknown>> | undefined;
  /** True for the name of a link's column, or of a path into a JSON column. */
  readonly isNestedField: ((name: string) => boolean) | undefined;
}

const NUMBERS: ReadonlySet<Node['kind']> = new Set([
  'number',
  'field',
  'of',
  'age',
  'count',
  'aggregate',
  'min',
  'coalesce',
  'weight',
]);
const ARITHMETIC: ReadonlySet<Node['kind']> = new Set(['add', 'scale', 'times', 'divide', 'max']);

/** The most levels to look into. A deeper program is over the limit on nesting, unless that has been raised. */
const DEEPEST = 1000;

export class NumericNames {
  private readonly known = new Map<Node, boolean | undefined>();

  /** @param bound What earlier lines have named. */
  constructor(
    private readonly vocabulary: Vocabulary,
    private readonly bound: ReadonlyMap<string, Term>,
  ) {}

  /**
   * Whether a bare word to the right of a comparison is likely to mean a field. A column is often equal to a word that is
   * also a column's name, but hardly less than one, or equal to the name of a path.
   */
  readsAsField(word: string, isOrdering: boolean): boolean {
    const { columns, isNestedField } = this.vocabulary;
    return Boolean((isOrdering && columns?.has(word)) || (word.includes('.') && isNestedField?.(word)));
  }

  /** True for a formula, false for anything else, and undefined if that depends on a name whose kind is not known. */
  isNumber(term: Term, depth = 0): boolean | undefined {
    if (typeof term !== 'object') return typeof term === 'number';
    if (term.kind === 'operand') return this.isNumericName(term.name);
    if (term.kind === 'param') {
      const { params } = this.vocabulary;
      return params?.[term.name] === undefined ? undefined : ['number', 'bigint'].includes(typeof params[term.name]);
    }
    if (isFunctionNode(term)) return NAMED_FUNCTIONS[term.kind].result === 'weight';
    if (!ARITHMETIC.has(term.kind) || depth > DEEPEST) return NUMBERS.has(term.kind);
    if (!this.known.has(term)) {
      const parts = children(term).map((child) => this.isNumber(child, depth + 1));
      this.known.set(term, parts.includes(false) ? false : parts.includes(undefined) ? undefined : true);
    }
    return this.known.get(term);
  }

  /** True if an earlier line gave this name to a formula, and no column is known to have it. */
  isBoundFormula(name: string): boolean {
    const term = this.bound.get(name);
    return typeof term === 'object' && !this.vocabulary.columns?.has(name) && this.isNumber(term) !== false;
  }

  private isNumericName(name: string): boolean | undefined {
    const { columns, operands } = this.vocabulary;
    const kind = operands?.get(name)?.kind;
    if (kind !== undefined) return kind === 'weight' || kind === 'link';
    return operands || columns?.has(name) || name === 'score' || /[.[]/.test(name) ? true : undefined;
  }
}
