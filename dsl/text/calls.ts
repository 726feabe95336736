/** The functions of the notation: how each is written, and how its arguments become a node. */

import {
  AGGREGATES,
  callFunction,
  compare,
  constant,
  KEYWORD_MODES,
  keywords,
  LINK_AGGREGATES,
  listing,
  make,
  matchText,
  rrf,
  sortKey,
} from '../ast/constructors.js';
import type { KeywordField, KeywordMode, Node, SortKey, TextTest, Value } from '../ast/node.js';
import type { WrittenParameter } from '../functions/parameters.js';
import { FUNCTION_NAMES, NAMED_FUNCTIONS, type NamedFunction, writtenParameters } from '../functions/table.js';
import { FIELD } from './fields.js';
import { LABELS, type Labels, onlyLabel } from './labels.js';

/** Reads a call's arguments in order. Each method refuses an argument of another sort. */
export interface Arguments {
  node(): Node;
  /** Expressions up to the first option or the end. */
  nodes(): Node[];
  /** `labels` says which labels the number may carry. Without it, any will do. */
  number(labels?: Labels): number;
  /** An expression or a number. It may carry a label only if `labels` is given. */
  formula(labels?: Labels): Node;
  /** Expressions or numbers, up to the end. */
  formulas(): Node[];
  /** A field, operand or reranker, quoted or not. */
  name(): string;
  /** An expression, or a name in quotes. */
  nameOrFormula(): string | Node;
  /** One of these words, in any case, if it follows the last argument without a comma. */
  suffix(...words: string[]): string | undefined;
  /** The name in `word(name)`, if that is what comes next. */
  wrappedName(word: string): string | undefined;
  text(options?: RegExp): string;
  value(): Value;
  /** A value that is text even if it looks like a number. */
  textValue(): string;
  ids(): (string | number)[];
  oneId(): string | number;
  /** Reads `name=…` options in any order, each by its own reader. */
  options(readers: Record<string, () => void>): void;
  numbers(): number[];
  /** A list such as `[title^5, body]`. A name without a weight has the weight 1. */
  weightedNames(): KeywordField[];
  /** Whether another argument follows. */
  more(): boolean;
  /** Whether a sticky pattern matches at the next argument, or with `here`, directly after the last one. */
  ahead(pattern: RegExp, here?: boolean): boolean;
  refuse(message: string): never;
}

export interface Call {
  readonly usage: string;
  readonly read: (args: Arguments) => Node;
}

const kw: Call = {
  usage: 'kw(text), kw(text, mode=all) or kw(text, fields=[title^5, body])',
  read(args) {
    const text = args.text(/^,\s*(?:mode\s*:|\w+\s*=)/);
    let mode: KeywordMode = 'any';
    let fields: KeywordField[] | undefined;
    args.options({
      mode() {
        const name = args.name();
        mode =
          KEYWORD_MODES.find((known) => known === name) ??
          args.refuse('The mode of kw is any, all, phrase, prefix or web.');
      },
      fields() {
        fields = args.weightedNames();
      },
    });
    return keywords(text, mode, fields);
  },
};

const fusion: Call = {
  usage: 'rrf(A, B, k=60, weights=[1, 1])',
  read(args) {
    const inputs = args.nodes();
    let k: number | undefined;
    let weights: number[] | undefined;
    args.options({
      k() {
        k = args.number();
      },
      weights() {
        weights = args.numbers();
      },
    });
    return rrf(inputs, k, weights);
  },
};

const centroid: Call = {
  usage: 'centroid(S), centroid(m) or centroid("id", …)',
  read(args) {
    const listsIds = args.ahead(/\s*(?:["'“‘[]|[^()[`"']*,|-?\d[\w.:-]*\s*\))/y);
    return make({ kind: 'centroid', input: listsIds ? make({ kind: 'ids', ids: args.ids() }) : args.node() });
  },
};

const NAME_AND_COMMA = new RegExp(`\\s*${FIELD}\\s*,`, 'uy');
const NAME_ALONE = new RegExp(`\\s*(?:[“‘)]|${FIELD}\\s*(?:[,)#]|$))`, 'uy');

const expand: Call = {
  usage: 'expand(S) or expand(column, S)',
  read(args) {
    if (args.ahead(/\s*[\d.]+\s*,/y) && args.number() !== 1) {
      args.refuse('expand takes one step, which already reaches the whole group.');
    }
    const named = args.ahead(NAME_AND_COMMA) || args.ahead(/\s*["']/y);
    return make({ kind: 'expand', column: named ? args.name() : null, input: args.node() });
  },
};

const order: Call = {
  usage: 'order(column desc, …, S), with one or more columns or formulas',
  read(args) {
    const keys: SortKey[] = [];
    for (;;) {
      const by = args.nameOrFormula();
      const direction = args.suffix('asc', 'desc');
      if (typeof by === 'object' && !direction && !args.ahead(/\s*,(?!\s*\))/y, true)) {
        if (keys.length === 0) args.refuse('order takes its columns first, and then the rows to sort.');
        return make({ kind: 'order', keys, input: by });
      }
      keys.push(sortKey(by, direction === 'desc'));
      if (!args.ahead(/\s*,(?!\s*\))/y, true)) return make({ kind: 'order', keys, input: args.node() });
    }
  },
};

const weight: Call = {
  usage: 'weight(name)',
  read(args) {
    const column = args.wrappedName('column');
    if (column !== undefined) return make({ kind: 'weight', name: column, isColumn: true });
    if (args.ahead(NAME_ALONE)) return make({ kind: 'weight', name: args.name() });
    return make({ kind: 'coalesce', inputs: [args.node(), constant(0)] });
  },
};

const where = (args: Arguments): { where?: Node } => (args.more() ? { where: args.node() } : {});

const grouped: Call = {
  usage: 'grouped(column, mean, S)',
  read(args) {
    const [column, name] = [args.name(), args.name()];
    const aggregate =
      AGGREGATES.find((known) => known === name) ??
      args.refuse('The aggregate of grouped is max, min, sum, mean or count.');
    return make({ kind: 'grouped', column, aggregate, input: args.node() });
  },
};

const aggregate: Call = {
  usage: 'aggregate(link.column, sum), aggregate(link.column, mean, m) or aggregate(age(link.column), min)',
  read(args) {
    const time = args.wrappedName('age');
    const [column, name] = [time ?? args.name(), args.name()];
    const how =
      LINK_AGGREGATES.find((known) => known === name) ??
      args.refuse(
        'The second argument of aggregate is max, min, sum or mean. To count linked rows, write count(link).',
      );
    return make({
      kind: 'aggregate',
      column,
      ...(time !== undefined && { isAge: true }),
      aggregate: how,
      ...where(args),
    });
  },
};

function scalarFunction(name: NamedFunction): Call {
  const read = (args: Arguments, { type, name, labels = onlyLabel(name) }: WrittenParameter): Node | number =>
    type === 'mask' ? args.node() : type === 'number' ? args.number(labels) : args.formula(labels);
  return {
    usage: NAMED_FUNCTIONS[name].usage,
    read: (args) => callFunction(name, ...writtenParameters(name).map((parameter) => read(args, parameter))),
  };
}

/** `decay(days, S)` is short for `decay(days) ⊙ S`. */
const decay: Call = {
  usage: 'decay(days) or decay(days, S)',
  read(args) {
    const weight = scalarFunction('decay').read(args);
    return args.more() ? make({ kind: 'times', weight, input: args.node() }) : weight;
  },
};

const call = (usage: string, read: (args: Arguments) => Node): Call => ({ usage, read: (args) => make(read(args)) });

const textTest = (test: TextTest): Call =>
  call(`${test}(column, text)`, (a) => matchText(a.name(), test, a.textValue()));

export const CALLS: ReadonlyMap<string, Call> = new Map(
  Object.entries({
    top: call('top(k, S)', (a) => ({ kind: 'top', k: a.number(LABELS.top), input: a.node() })),
    threshold: call('threshold(t, S)', (a) => ({
      kind: 'threshold',
      min: a.number(LABELS.threshold),
      input: a.node(),
    })),
    restrict: call('restrict(m, S)', (a) => ({ kind: 'restrict', mask: a.node(), input: a.node() })),
    modulate: call('modulate(w, S)', (a) => ({ kind: 'times', weight: a.node(), input: a.node() })),
    boost: call('boost(w, S)', (a) => ({ kind: 'boost', weight: a.formula(), input: a.node() })),
    similar: call('similar(text)', (a) => ({ kind: 'similar', text: a.text() })),
    unit: call('unit(q)', (a) => ({ kind: 'unit', input: a.node() })),
    centroid,
    kw,
    keyword: kw,
    rrf: fusion,
    sum: call('sum(A, B, …)', (a) => ({ kind: 'sum', inputs: a.nodes() })),
    max: call('max(A, B, …)', (a) => ({ kind: 'max', inputs: a.formulas() })),
    min: call('min(f, g, …)', (a) => ({ kind: 'min', inputs: a.formulas() })),
    coalesce: call('coalesce(f, g, …)', (a) => ({ kind: 'coalesce', inputs: a.formulas() })),
    formula: call('formula(f, S), where f may use score', (a) => ({
      kind: 'formula',
      weight: a.formula(),
      input: a.node(),
    })),
    column: call('column(name)', (a) => ({ kind: 'field', column: a.name() })),
    of: call('of(id, column)', (a) => ({ kind: 'of', id: a.oneId(), column: a.name() })),
    age: call('age(column)', (a) => ({ kind: 'age', column: a.more() ? a.name() : null })),
    count: call('count(list), count(link) or count(link, m)', (a) => ({
      kind: 'count',
      column: a.name(),
      ...where(a),
    })),
    aggregate,
    exists: call('exists(link) or exists(link, m)', (a) => ({ kind: 'exists', link: a.name(), ...where(a) })),
    follow: call('follow(link, S), where S may be a mask', (a) => ({
      kind: 'follow',
      link: a.name(),
      input: a.node(),
      ...where(a),
    })),
    minmax: call('minmax(S)', (a) => ({ kind: 'minmax', input: a.node() })),
    rescore: call('rescore(q, S)', (a) => ({ kind: 'rescore', query: a.node(), input: a.node() })),
    rerank: call('rerank(name, S)', (a) => ({ kind: 'rerank', name: a.name(), input: a.node() })),
    diverse: call('diverse(λ, S)', (a) => ({ kind: 'diverse', lambda: a.number(LABELS.diverse), input: a.node() })),
    mmr: call('mmr(λ, S)', (a) => ({ kind: 'mmr', lambda: a.number(LABELS.diverse), input: a.node() })),
    rows: call('rows(m) or rows()', (a) => listing(a.more() ? a.node() : undefined)),
    order,
    grouped,
    dedup: call('dedup(t, S)', (a) => ({ kind: 'dedup', max: a.number(LABELS.dedup), input: a.node() })),
    per: call('per(column, n, S)', (a) => ({
      kind: 'per',
      column: a.name(),
      n: a.number(LABELS.per),
      input: a.node(),
    })),
    earliest: call('earliest(n, S)', (a) => ({ kind: 'earliest', n: a.number(LABELS.earliest), input: a.node() })),
    latest: call('latest(n, S)', (a) => ({ kind: 'latest', n: a.number(LABELS.latest), input: a.node() })),
    expand,
    window: call('window(n, S)', (a) => ({ kind: 'window', n: a.number(LABELS.window), input: a.node() })),
    mask: call('mask(name)', (a) => ({ kind: 'mask', name: a.name() })),
    eq: { usage: 'eq(column, value)', read: (a: Arguments) => compare(a.name(), '==', a.value()) },
    startswith: textTest('startswith'),
    endswith: textTest('endswith'),
    contains: textTest('contains'),
    ids: call('ids(a, b, …)', (a) => ({ kind: 'ids', ids: a.ids() })),
    support: call('support(S)', (a) => ({ kind: 'support', input: a.node() })),
    weight,
    ...Object.fromEntries(FUNCTION_NAMES.map((name) => [name, scalarFunction(name)])),
    log: scalarFunction('ln'),
    decay,
  }),
);
