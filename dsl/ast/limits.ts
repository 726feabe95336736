import { AlgebraError, type Span, spanOf } from '../errors/errors.js';
import { children, type Node } from './node.js';

/**
 * Bounds on the size of a program. The `limits` option raises them.
 *
 * @example await open('notes.db', contract, { limits: { nesting: 300 } });
 */
export interface Limits {
  /** Bytes of program text, as UTF-8. */
  readonly text: number;
  /** Levels of nesting. */
  readonly nesting: number;
  /** Nodes in the tree, after each `name = expr` is substituted at its uses. A list of values is one node. */
  readonly nodes: number;
  /** Dimensions of a vector. */
  readonly dimensions: number;
  /** Words in one `kw`. A text index takes quadratic time over them. */
  readonly words: number;
}

export const DEFAULT_LIMITS: Limits = {
  text: 1024 * 1024,
  nesting: 200,
  nodes: 10_000,
  dimensions: 16_384,
  words: 2000,
};

export function overLimit(name: keyof Limits, limits: Limits, span?: Span): AlgebraError {
  const subject = {
    text: `The program is longer than ${limits.text} bytes`,
    nesting: `The program nests deeper than ${limits.nesting} levels`,
    nodes: `The program has more than ${limits.nodes} nodes once its names are expanded`,
    dimensions: `A vector has more than ${limits.dimensions} dimensions`,
    words: `The text of kw has more than ${limits.words} words`,
  }[name];
  return new AlgebraError('limit', `${subject}, which is the "${name}" limit.`, {
    hint: `Raise it with the option limits: { ${name}: … }.`,
    span,
  });
}

/** Refuses an oversized tree before any pass recurses into it. The work is bounded by the limits. */
export function enforceLimits(root: Node, limits: Limits): void {
  let nodes = 0;
  const visit = (node: Node, depth: number): void => {
    if (depth > limits.nesting) throw overLimit('nesting', limits, spanOf(node));
    if (++nodes > limits.nodes) throw overLimit('nodes', limits);
    for (const child of children(node)) visit(child, depth + 1);
  };
  visit(root, 0);
}
