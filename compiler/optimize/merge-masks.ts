import { conjunction } from '../ir/logical.js';
import type { Rule } from './rule.js';

/** Declines unless one restriction stands directly on another. */
export const mergeMasks: Rule = {
  name: 'merge-masks',
  law: 'a ▷ (b ▷ S) = (a & b) ▷ S',
  apply(node) {
    if (node.kind !== 'restrict' || node.input.kind !== 'restrict') return undefined;
    return { kind: 'restrict', mask: conjunction(node.mask, node.input.mask), input: node.input.input };
  },
};
