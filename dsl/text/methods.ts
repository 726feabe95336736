/** Builder code where text was due, as in `E.mm(q).scale(0.5)`. It is read only so that the error can translate it. */

import { chain, compare, make, not, scale } from '../ast/constructors.js';
import type { Comparison, Node } from '../ast/node.js';
import type { Arguments } from './calls.js';

export const METHODS_HINT =
  'Methods belong to the TypeScript builder. In text, write E @ q, a - b, 0.5 * a, m ▷ S and year >= 2020.';

export const METHODS: ReadonlyMap<string, (self: Node, args: Arguments) => Node> = new Map(
  Object.entries<(self: Node, args: Arguments) => Node>({
    mm: (matrix, args) => make({ kind: 'mm', matrix, query: args.node() }),
    plus: (self, args) => chain('add', self, args.node()),
    minus: (self, args) => chain('add', self, scale(-1, args.node())),
    scale: (self, args) => scale(args.number(), self),
    unit: (input) => make({ kind: 'unit', input }),
    top: (input, args) => make({ kind: 'top', k: args.number(), input }),
    restrict: (mask, args) => make({ kind: 'restrict', mask, input: args.node() }),
    times: (weight, args) => make({ kind: 'times', weight, input: args.node() }),
    boost: (weight, args) => make({ kind: 'boost', weight, input: args.node() }),
    and: (self, args) => chain('and', self, args.node()),
    or: (self, args) => chain('or', self, args.node()),
    not,
    ...Object.fromEntries(
      Object.entries<Comparison | '!='>({ eq: '==', ne: '!=', lt: '<', lte: '<=', gt: '>', gte: '>=' }).map(
        ([name, op]) => [
          name,
          (self: Node, args: Arguments) => compare(self.kind === 'operand' ? self.name : '', op, args.value()),
        ],
      ),
    ),
  }),
);
