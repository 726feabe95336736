/** Infers what kind of value a node is, from a contract's declarations alone. */

import { splitField } from '../ast/field-names.js';
import { children, isFunctionNode, type Node } from '../ast/node.js';
import { type OperandDeclaration, visibleColumns } from '../contract/declarations.js';
import { NAMED_FUNCTIONS } from '../functions/table.js';

const QUERIES = ['vector', 'similar', 'unit', 'centroid'];
const WEIGHTS = ['weight', 'number', 'field', 'of', 'age', 'count', 'aggregate', 'min', 'coalesce'];
const MASKS = [
  'mask',
  'compare',
  'in',
  'match',
  'comparison',
  'exists',
  'follow',
  'ids',
  'support',
  'range',
  'and',
  'or',
  'not',
];
const ARITHMETIC = ['scale', 'add', 'times', 'divide', 'max'];

export class Kinds {
  private readonly known = new Map<Node, string | undefined>();
  private readonly fieldRoots: string[];

  constructor(private readonly declared: ReadonlyMap<string, OperandDeclaration>) {
    this.fieldRoots = [...declared].flatMap(([name, each]) =>
      each.kind === 'relation' ? [name, ...visibleColumns(each)] : each.kind === 'link' ? name : [],
    );
  }

  /** True if a bare name is a field, and not a declared operand. */
  isField(name: string): boolean {
    const kind = this.declared.get(name)?.kind;
    return kind ? kind === 'link' : /[.[]/.test(name) || splitField(name, this.fieldRoots) !== undefined;
  }

  /** It is undefined for a parameter, and for a name that the contract does not declare. */
  of(node: Node): string | undefined {
    if (!this.known.has(node)) this.known.set(node, this.infer(node));
    return this.known.get(node);
  }

  private infer(node: Node): string | undefined {
    if (node.kind === 'param') return undefined;
    if (node.kind === 'operand')
      return this.isField(node.name)
        ? 'weight'
        : (this.declared.get(node.name)?.kind ?? (node.name === 'score' ? 'weight' : undefined));
    if (isFunctionNode(node)) return NAMED_FUNCTIONS[node.kind].result;
    if (!ARITHMETIC.includes(node.kind))
      return QUERIES.includes(node.kind)
        ? 'query'
        : WEIGHTS.includes(node.kind)
          ? 'weight'
          : MASKS.includes(node.kind)
            ? 'mask'
            : 'scores';

    const parts = children(node);
    const kinds = parts.map((part) => this.of(part));
    if (node.kind === 'scale') return kinds[0];
    // A parameter or a number that multiplies or divides something leaves its kind as it is.
    const isFactor = (part: Node): boolean => part.kind === 'param' || part.kind === 'number';
    const [other, ...more] = parts.filter((part) => !isFactor(part));
    if (
      (node.kind === 'times' || node.kind === 'divide') &&
      other &&
      more.length === 0 &&
      this.of(other) === 'query' &&
      (node.kind === 'times' || other === parts[0])
    )
      return 'query';
    if (kinds.includes('scores')) return 'scores';
    if (kinds.includes('weight'))
      return kinds.includes('query') ? 'scores' : kinds.includes(undefined) ? undefined : 'weight';
    return node.kind === 'add'
      ? kinds.includes('query')
        ? 'query'
        : undefined
      : kinds.includes('query')
        ? 'scores'
        : undefined;
  }
}
