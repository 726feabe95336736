/** Puts the values of a program's `$parameters` into its tree. A value becomes a literal, and is never parsed. */

import { type AlgebraError, excerpt, faultAt, locate, spanOf, suggest } from '../errors/errors.js';
import {
  callFunction,
  chain,
  compareFormulas,
  constant,
  keywordField,
  make,
  plain,
  product,
  quotient,
  scale,
} from './constructors.js';
import { argumentsOf, children, descendants, isFunctionNode, mapChildren, type Node, type NodeOf } from './node.js';
import { placeholderIn } from './placeholders.js';

export type Params = Readonly<Record<string, unknown>>;

type Parameter = NodeOf<'param'>;

const isNumber = (value: unknown): value is number | bigint => typeof value === 'number' || typeof value === 'bigint';
const isText = (value: unknown): boolean => typeof value === 'string';

/** What each place takes. The place is the name of a node's field, and any field that is not listed takes a number. */
const NUMBER = { says: 'a number', takes: isNumber };
const ID = { says: 'an id', takes: (value: unknown) => isNumber(value) || isText(value) };
const VALUE = {
  says: 'text, a number, a boolean, a Date or null',
  takes: (value: unknown) => ID.takes(value) || value === null || typeof value === 'boolean' || value instanceof Date,
};
const TEXT = { says: 'text', takes: isText };
type Place = { readonly says: string; readonly takes: (value: unknown) => boolean };
const PLACES: Readonly<Record<string, Place>> = { value: VALUE, values: VALUE, id: ID, ids: ID, text: TEXT };

export function missingParameter(node: Parameter, params: Params, alternative = ''): AlgebraError {
  const given = Object.keys(params).filter((name) => params[name] !== undefined);
  const others = given.length > 0 ? ` ${suggest(node.name, given, 'parameters')}` : '';
  const name = excerpt(node.name);
  const hint = `Pass it as params: { ${name}: … }, or as --param ${name}=JSON.${others}${alternative}`;
  return faultAt(node, 'bad_query', `The parameter $${name} has no value.`, hint);
}

/** The placeholders in a node's own fields. */
function placeholdersOf(node: Node): Node[] {
  if (node.kind === 'subquery') return [];
  const weights = node.kind === 'kw' ? (node.fields ?? []).map(({ weight }) => weight) : [];
  const found = [...Object.values(node).flat(), ...weights].flatMap((field) => placeholderIn(field) ?? []);
  const own = new Set(found.length > 0 ? children(node) : []);
  return found.filter((each) => !own.has(each));
}

/**
 * The names of a program's `$parameters`, each once.
 *
 * @example parametersIn(parse('top($k, kw($q))')); // ['k', 'q']
 */
export function parametersIn(program: Node | { readonly ast: Node }): string[] {
  return [...new Set(usesOfParameters('ast' in program ? program.ast : program).map(({ name }) => name))];
}

export function usesOfParameters(tree: Node): Parameter[] {
  return [...descendants(tree)].flatMap((node) =>
    node.kind === 'param' ? node : placeholdersOf(node).flatMap(usesOfParameters),
  );
}

/**
 * Returns the tree with its parameters replaced by their values. A parameter that stands as a query stays, unless its
 * value is a number: the executor reads its vector, or embeds its text. The result is the same object if nothing changes.
 */
export function bindParameters(tree: Node, params: Params): Node {
  return new Binder(tree, params).bind(tree);
}

class Binder {
  private readonly bound = new Map<Node, Node>();

  constructor(
    private readonly root: Node,
    private readonly params: Params,
  ) {}

  bind(node: Node): Node {
    let result = this.bound.get(node);
    if (!result) {
      result = this.visit(node);
      this.bound.set(node, locate(result, spanOf(node)));
    }
    return result;
  }

  private valueOf({ name }: Parameter): unknown {
    return Object.hasOwn(this.params, name) ? this.params[name] : undefined;
  }

  private visit(node: Node): Node {
    if (node.kind === 'param') {
      const value = this.valueOf(node);
      return isNumber(value) ? constant(Number(value)) : node;
    }
    if (node.kind === 'kw' || node.kind === 'similar') {
      const search = this.search(node);
      if (search) return search;
    }
    if (node.kind === 'centroid' && node.input.kind === 'param')
      return make({ kind: 'centroid', input: make({ kind: 'ids', ids: this.readCentroidIds(node.input) }) });

    const filled = placeholdersOf(node).length > 0 ? this.withLiterals(node) : node;
    const mapped = mapChildren(filled, (child) => this.bind(child));
    return mapped === filled ? filled : folded(mapped);
  }

  /** The parameter of `centroid($ids)` holds one id or a list of ids, never a query. */
  private readCentroidIds(parameter: Parameter): (string | number)[] {
    const ids = this.fill(parameter, ID, true) as (string | number)[];
    if (!ids.some((id) => typeof id === 'number' && !Number.isInteger(id))) return ids;
    const name = `$${excerpt(parameter.name)}`;
    const message = `centroid(${name}) takes ids, but ${name} contains a number that is not an integer.`;
    throw faultAt(parameter, 'bad_argument', message, `If it is a vector, write centroid(E @ ${name}).`);
  }

  /** The cases in which the text of `kw` or `similar` is not simply replaced. */
  private search(node: NodeOf<'kw' | 'similar'>): Node | undefined {
    const parameter = placeholderIn(node.text);
    if (parameter?.kind !== 'param') {
      if (!isText(node.text) || !node.text.startsWith('$') || !Object.hasOwn(this.params, node.text.slice(1))) return;
      // If the program uses the parameter elsewhere, this text may be a user's input that happens to equal its name.
      if (parametersIn(this.root).includes(node.text.slice(1))) return;
      const message = `${node.kind} takes text, and this text is not the parameter ${node.text}.`;
      const hint = `Write ${node.kind}(${node.text}) without quotes, or in the builder, ${node.kind}(param(name)).`;
      throw faultAt(node, 'bad_query', message, hint);
    }
    const value = this.valueOf(parameter);
    if (node.kind === 'similar' && typeof value === 'object' && value !== null) return parameter;
    if (value !== undefined) return;
    throw missingParameter(parameter, this.params, ` To search for the word, write "$${excerpt(parameter.name)}".`);
  }

  private withLiterals(node: Node): Node {
    const own = new Set<unknown>(children(node));
    const fields = Object.entries(node).map(([name, field]: [string, unknown]) => {
      const place = node.kind === 'vector' ? NUMBER : (PLACES[name] ?? NUMBER);
      if (node.kind === 'kw' && name === 'fields')
        return [
          name,
          node.fields?.map((each) =>
            keywordField({ ...each, weight: this.fill(each.weight, NUMBER, false)[0] as number }),
          ),
        ];
      if (Array.isArray(field))
        return [name, field.flatMap((item) => (own.has(item) ? item : this.fill(item, place, true)))];
      return [name, own.has(field) ? field : this.fill(field, place, false)[0]];
    });
    return make(Object.fromEntries(fields) as Node);
  }

  /** The literals for one field or one item of a list. Inside a list, a parameter may hold any number of items. */
  private fill(field: unknown, place: Place, isInList: boolean): unknown[] {
    const placeholder = placeholderIn(field);
    if (!placeholder) return [field];
    if (placeholder.kind !== 'param') {
      for (const parameter of usesOfParameters(placeholder)) this.fill(parameter, NUMBER, false);
      const result = this.bind(placeholder);
      return [result.kind === 'number' ? result.value : Number.NaN];
    }
    const given = this.valueOf(placeholder);
    if (given === undefined) throw missingParameter(placeholder, this.params);
    const isList = typeof given === 'object' && given !== null && Symbol.iterator in given;
    return (isList && isInList ? [...(given as Iterable<unknown>)] : [given]).map((value) => {
      if (!place.takes(value) || Number.isNaN(value)) throw wrongType(placeholder, place, value, isInList);
      return value instanceof Date ? (value.toJSON() ?? Number.NaN) : place === NUMBER ? Number(value) : plain(value);
    });
  }
}

function wrongType(node: Parameter, place: Place, value: unknown, isInList: boolean): AlgebraError {
  const name = `$${excerpt(node.name)}`;
  const found =
    value === null || Number.isNaN(value) ? value : Array.isArray(value) ? 'a list' : `of type ${typeof value}`;
  const message = `${isInList ? `Each item of ${name}` : `The parameter ${name}`} must be ${place.says}, but it is ${found}.`;
  const hint =
    Array.isArray(value) && place === VALUE ? `For several values, write x in ${name}.` : `Pass ${place.says}.`;
  return faultAt(node, 'bad_argument', message, hint);
}

/** Rebuilds a node whose children may now be numbers, as the parser would have built it from those numbers. */
function folded(node: Node): Node {
  if (isFunctionNode(node)) return callFunction(node.kind, ...argumentsOf(node));
  switch (node.kind) {
    case 'add':
      return chain('add', node.inputs[0]!, ...node.inputs.slice(1));
    case 'scale':
      return scale(node.by, node.input);
    case 'times':
      return product(node.weight, node.input);
    case 'divide':
      return quotient(node.dividend, node.divisor);
    case 'comparison':
      return compareFormulas(node.left, node.op, node.right);
    default:
      return node;
  }
}
