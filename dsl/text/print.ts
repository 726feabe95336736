import { match, P } from 'ts-pattern';
import { getRangeBounds, RRF_K, SWAPPED } from '../ast/constructors.js';
import { fieldName, pathIn } from '../ast/field-names.js';
import { argumentsOf, isFunctionNode, type Node, type NodeOf, type SortKey, type Value } from '../ast/node.js';
import { isPlaceholder, placeholderIn } from '../ast/placeholders.js';
import { SPELLINGS, toSubscript } from './spellings.js';

export interface PrintOptions {
  /** Writes `top(10, restrict(m, S))` in place of `τ₁₀(m ▷ S)`. */
  readonly ascii?: boolean;
}

/**
 * Writes a program as text that parses back to the same tree.
 *
 * @example
 * print(top(10, m.restrict(E.mm(q1)))); // 'τ₁₀(m ▷ (E @ q1))'
 */
export function print(program: Node | { readonly ast: Node }, { ascii = false }: PrintOptions = {}): string {
  return write('ast' in program ? program.ast : program, ascii).text;
}

/** `compound` text needs parentheses to be an operator's side. As in the paper, they are never left to precedence. */
interface Written {
  readonly text: string;
  readonly compound: boolean;
}

export function printName(name: string): string {
  const bare =
    /^[\p{L}_][\p{L}\p{M}\p{Nd}_]*$/u.test(name) && !SPELLINGS.has(name) && !/^(?:τ|select$|with$)/i.test(name);
  if (bare) return name;
  // With a plain ( or @ inside, a lone name in backquotes would read as a program in Markdown.
  const escaped = name.replace(/[`\\]/g, '\\$&').replaceAll('(', '\\u0028').replaceAll('@', '\\u0040');
  return `\`${escaped}\``;
}

/** Like `printName`, but a path such as `meta.plan` needs no backquotes. */
export function printField(name: string): string {
  const root = /^[^.[]*/.exec(name)![0];
  const path = printName(root) === root ? pathIn(name, root.length) : undefined;
  return path && fieldName(root, path) === name && !name.includes('\\') ? name : printName(name);
}

function literal(value: Value): string {
  const placeholder = placeholderIn(value);
  if (placeholder) return print(placeholder, { ascii: true });
  if (typeof value === 'string') return JSON.stringify(value);
  // A long run of digits would be read back as an exact integer, which this number is not.
  return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
}

const list = (values: readonly Value[]): string => values.map(literal).join(', ');
const atom = (text: string): Written => ({ text, compound: false });
const compound = (text: string): Written => ({ text, compound: true });

function write(node: Node, ascii: boolean): Written {
  const whole = (child: Node): string => write(child, ascii).text;
  const side = (child: Node): string => {
    const written = write(child, ascii);
    return written.compound ? `(${written.text})` : written.text;
  };
  const call = (name: string, ...args: (Node | string | number)[]): Written =>
    atom(`${name}(${args.map((arg) => (typeof arg === 'object' ? whole(arg) : arg)).join(', ')})`);
  const infix = (symbol: string, sides: readonly Node[]): Written => compound(sides.map(side).join(` ${symbol} `));
  const term = (child: Node): string => (child.kind === 'scale' ? whole(child) : side(child));
  const signed = (child: Node, i: number): string => {
    if (i === 0) return term(child);
    if (child.kind === 'number' && child.value < 0) return `- ${-child.value}`;
    return child.kind === 'scale' && child.by === -1 ? `- ${term(child.input)}` : `+ ${term(child)}`;
  };
  const fusion = ({ inputs, k, weights }: NodeOf<'rrf'>): Written => {
    const options = [k === RRF_K ? [] : `k=${literal(k)}`, weights ? `weights=[${list(weights)}]` : []].flat();
    return ascii || options.length > 0 || inputs.length < 2 ? call('rrf', ...inputs, ...options) : infix('⊕', inputs);
  };
  const sortKey = (key: SortKey): string =>
    `${'column' in key ? printField(key.column) : whole(key.formula)}${key.descending ? ' desc' : ''}`;
  // A bare name on the right of a comparison would be text, and so would a parameter be a value.
  const comparison = ({ left, right }: NodeOf<'comparison'>, op: string): Written => {
    const enclosed = (child: Node): string =>
      ['operand', 'param'].includes(child.kind) ? `(${whole(child)})` : side(child);
    return compound(`${left.kind === 'operand' ? whole(left) : enclosed(left)} ${op} ${enclosed(right)}`);
  };
  const optional = (child: Node | undefined): Node[] => (child ? [child] : []);

  if (isFunctionNode(node)) return call(node.kind, ...argumentsOf(node));
  return (
    match(node)
      .with({ kind: 'operand' }, (n) => atom(printField(n.name)))
      .with({ kind: 'number' }, (n) => atom(String(n.value)))
      .with({ kind: 'divide' }, (n) => infix('/', [n.dividend, n.divisor]))
      .with({ kind: 'field' }, (n) => call('column', printField(n.column)))
      .with({ kind: 'of' }, (n) => call('of', literal(n.id), printField(n.column)))
      .with({ kind: 'age' }, (n) => call('age', ...(n.column === null ? [] : [printField(n.column)])))
      .with({ kind: 'count' }, (n) => call('count', printField(n.column), ...optional(n.where)))
      .with({ kind: 'aggregate' }, (n) => {
        const values = n.isAge ? `age(${printField(n.column)})` : printField(n.column);
        return call('aggregate', values, n.aggregate, ...optional(n.where));
      })
      .with({ kind: 'exists' }, (n) => call('exists', printField(n.link), ...optional(n.where)))
      .with({ kind: 'follow' }, (n) => call('follow', printField(n.link), n.input, ...optional(n.where)))
      .with({ kind: 'comparison' }, (n) => comparison(n, n.op))
      .with({ kind: 'not', input: { kind: 'comparison', op: '==' } }, (n) => comparison(n.input, '!='))
      .with({ kind: 'mm' }, (n) => infix('@', [n.matrix, n.query]))
      .with({ kind: 'add' }, (n) => compound(n.inputs.map(signed).join(' ')))
      .with({ kind: 'scale' }, (n) => compound(`${n.by === -1 ? '-' : n.by + (ascii ? ' * ' : '·')}${side(n.input)}`))
      .with({ kind: 'rows' }, () => call('rows'))
      .with({ kind: 'restrict', input: { kind: 'rows' } }, (n) => call('rows', n.mask))
      .with({ kind: 'restrict' }, (n) => (ascii ? call('restrict', n.mask, n.input) : infix('▷', [n.mask, n.input])))
      .with(
        { kind: 'times' },
        (n) => isPlaceholder(n),
        (n) => infix('*', [n.weight, n.input]),
      )
      .with({ kind: 'times' }, (n) => (ascii ? call('modulate', n.weight, n.input) : infix('⊙', [n.weight, n.input])))
      .with({ kind: 'top' }, (n) =>
        ascii || !/^\d+$/.test(`${n.k}`) ? call('top', n.k, n.input) : call(`τ${toSubscript(`${n.k}`)}`, n.input),
      )
      .with({ kind: 'vector' }, (n) => atom(`[${list(n.values)}]`))
      .with({ kind: 'param' }, (n) => atom(`$${printName(n.name)}`))
      .with({ kind: 'similar' }, (n) => call('similar', literal(n.text)))
      .with({ kind: 'kw' }, ({ text, mode, fields }) => {
        const names = fields?.map(
          ({ name, weight }) => `${printName(name)}${weight === 1 ? '' : `^${literal(weight)}`}`,
        );
        const options = [mode === 'any' ? [] : `mode=${mode}`, names ? `fields=[${names.join(', ')}]` : []].flat();
        return call('kw', literal(text), ...options);
      })
      .with({ kind: 'centroid', input: { kind: 'ids', ids: [P._, ...P.array()] } }, (n) =>
        call('centroid', list(n.input.ids)),
      )
      .with({ kind: P.union('unit', 'centroid', 'minmax', 'support') }, (n) => call(n.kind, n.input))
      .with({ kind: P.union('boost', 'formula') }, (n) => call(n.kind, n.weight, n.input))
      .with({ kind: 'threshold' }, (n) => call('threshold', n.min, n.input))
      .with({ kind: 'rrf' }, fusion)
      .with({ kind: P.union('sum', 'max', 'min', 'coalesce') }, (n) => call(n.kind, ...n.inputs))
      .with({ kind: 'rescore' }, (n) => call('rescore', n.query, n.input))
      .with({ kind: 'rerank' }, (n) => call('rerank', printName(n.name), n.input))
      .with({ kind: P.union('diverse', 'mmr') }, (n) => call(n.kind, n.lambda, n.input))
      .with({ kind: 'order' }, (n) => call('order', ...n.keys.map(sortKey), n.input))
      .with({ kind: 'grouped' }, (n) => call('grouped', printField(n.column), n.aggregate, n.input))
      .with({ kind: 'dedup' }, (n) => call('dedup', n.max, n.input))
      .with({ kind: 'per' }, (n) => call('per', printField(n.column), n.n, n.input))
      .with({ kind: P.union('earliest', 'latest', 'window') }, (n) => call(n.kind, n.n, n.input))
      .with({ kind: 'expand' }, (n) => call('expand', ...(n.column === null ? [] : [printField(n.column)]), n.input))
      .with({ kind: 'weight', isColumn: true }, (n) => call('weight', `column(${printField(n.name)})`))
      .with({ kind: P.union('mask', 'weight') }, (n) => call(n.kind, printField(n.name)))
      .with({ kind: 'compare' }, (n) => compound(`${printField(n.column)} ${n.op} ${literal(n.value)}`))
      .with({ kind: 'in' }, (n) => compound(`${printField(n.column)} in [${list(n.values)}]`))
      .with({ kind: 'match' }, ({ column, test, text }) =>
        test === 'like' || test === 'ilike'
          ? compound(`${printField(column)} ${test} ${literal(text)}`)
          : call(test, printField(column), literal(text)),
      )
      .with({ kind: 'ids' }, (n) => call('ids', list(n.ids)))
      .with({ kind: 'range' }, (n) => {
        const [lower, upper] = getRangeBounds(n.inputs)!;
        const [low, high] = [lower, upper].map((end) => ('value' in end ? literal(end.value) : side(end.other)));
        const field = printField(lower.column);
        const isClosed = lower.op === '>=' && upper.op === '<=';
        return compound(
          isClosed ? `${field} between ${low} and ${high}` : `${low} ${SWAPPED[lower.op]} ${field} ${upper.op} ${high}`,
        );
      })
      .with({ kind: 'and' }, (n) => infix('&', n.inputs))
      .with({ kind: 'or' }, (n) => infix('|', n.inputs))
      .with({ kind: 'not' }, ({ input }) =>
        input.kind === 'compare' && input.op === '=='
          ? compound(`${printField(input.column)} != ${literal(input.value)}`)
          : atom(`!${side(input)}`),
      )
      // Text never carries SQL, so this is for reading only and does not parse.
      .with({ kind: 'subquery' }, (n) => call(n.as, '<subquery>'))
      .exhaustive()
  );
}
