import type { Rule } from './rule.js';

/** Declines unless one cut stands directly on another. */
export const mergeTops: Rule = {
  name: 'merge-tops',
  law: 'top(j, top(k, S)) = top(min(j, k), S)',
  apply(node) {
    if (node.kind !== 'top' || node.input.kind !== 'top') return undefined;
    return { kind: 'top', k: Math.min(node.k, node.input.k), input: node.input.input };
  },
};
