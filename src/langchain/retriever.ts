import { parseCallbackConfigArg } from '@langchain/core/callbacks/manager';
import { Document, type DocumentInterface } from '@langchain/core/documents';
import { BaseRetriever, type BaseRetrieverInput } from '@langchain/core/retrievers';
import { ensureConfig, type RunnableConfig } from '@langchain/core/runnables';
import { stringifyJson } from '../../compiler/values/json.js';
import type { Warning } from '../../compiler/values/warning.js';
import { copyData } from '../../dsl/builder/copy.js';
import { Expression } from '../../dsl/builder/expressions.js';
import type { ColumnName } from '../../dsl/builder/operands.js';
import type { LooseContract } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { print } from '../../dsl/text/print.js';
import { Corpus, type Program, sessionOf } from '../api/corpus.js';
import {
  BOOLEAN,
  type Check,
  checkOptions,
  FUNCTION,
  isObject,
  OBJECT,
  RUN_OPTIONS,
  type RunOptions,
  TEXT,
} from '../api/options.js';

/**
 * The options of `AlgebraRetriever`, besides LangChain's own.
 *
 * @example const input: AlgebraRetrieverInput<typeof contract> = { corpus, program: 'top(4, kw($query))', select: ['year'] };
 */
export interface AlgebraRetrieverInput<C = LooseContract>
  extends BaseRetrieverInput,
    Pick<RunOptions, 'params' | 'backend' | 'now'> {
  readonly corpus: Corpus<C>;
  /** A program in which `$query` is the question, or a function that makes a program from the question. */
  readonly program: Program | ((query: string) => Program | PromiseLike<Program>);
  /** The column for `pageContent`. The default is the one that has the role `text`. */
  readonly content?: ColumnName<C>;
  /** The columns to put in `metadata`, beside `score` and `rank`. */
  readonly select?: readonly ColumnName<C>[];
  /** A JSON column whose own keys go in `metadata`. */
  readonly metadataColumn?: ColumnName<C>;
  /** Called with each warning of a run. */
  readonly onWarning?: (warning: Warning) => void;
}

const { params, backend, now, select } = RUN_OPTIONS;
const RETRIEVER_OPTIONS: Record<keyof AlgebraRetrieverInput, Check> = {
  ...{ params, backend, now, select, content: TEXT, metadataColumn: TEXT, onWarning: FUNCTION },
  corpus: ['a corpus', (value) => value instanceof Corpus],
  program: ['a program or a function', (value) => TEXT[1](value) || FUNCTION[1](value) || isObject(value)],
  callbacks: ['a list of handlers or a callback manager', (value) => typeof value === 'object'],
  tags: ['a list of strings', select[1]],
  metadata: OBJECT,
  verbose: BOOLEAN,
};

const USAGE = "Write new AlgebraRetriever({ corpus, program: 'top(4, similar($query))' }).";

/** Refuses a retriever that would give the same documents for every question. A reranker gets the question by itself. */
function checkInput({ corpus, program, params }: AlgebraRetrieverInput): void {
  if (!corpus || program === undefined)
    throw new AlgebraError('bad_option', 'A retriever needs a corpus and a program.', { hint: USAGE });
  if (params && 'query' in params)
    throw new AlgebraError('bad_option', 'The parameter $query is the question, so params cannot set it.');
  if (typeof program === 'function') return;
  const text = typeof program === 'string' || program instanceof Expression ? String(program) : print(program as never);
  if (!/\$query\b|\brerank\s*\(/.test(text))
    throw new AlgebraError('bad_option', 'The program does not use the question, which is $query.', { hint: USAGE });
}

/**
 * A LangChain retriever that runs a program on a corpus. Each row becomes a document, in the program's order.
 *
 * @example await new AlgebraRetriever({ corpus, program: 'top(4, kw($query) ⊕ similar($query))' }).invoke('budget');
 */
export class AlgebraRetriever<C = LooseContract> extends BaseRetriever {
  lc_namespace = ['algebraic_retrieval', 'retrievers'];
  private readonly input: AlgebraRetrieverInput;
  private readonly signal: AbortSignal | undefined;

  static override lc_name(): string {
    return 'AlgebraRetriever';
  }

  constructor(input: AlgebraRetrieverInput<C>) {
    checkOptions(input, RETRIEVER_OPTIONS);
    const { callbacks, tags, metadata, verbose, ...own } = input as AlgebraRetrieverInput;
    checkInput(own);
    super({ callbacks, tags, metadata, verbose });
    this.input = { ...own, params: { ...own.params }, select: copyData(own.select) };
  }

  /** LangChain does not pass a call's signal on to `_getRelevantDocuments`, so each call gets a view that holds it. */
  override async invoke(query: string, options?: RunnableConfig): Promise<DocumentInterface[]> {
    const config = ensureConfig<RunnableConfig>(parseCallbackConfigArg(options));
    return super.invoke.call(Object.create(this, { signal: { value: config.signal } }), query, config);
  }

  override async _getRelevantDocuments(query: string): Promise<DocumentInterface[]> {
    const { corpus, program, params, backend, now, select = [], metadataColumn, onWarning } = this.input;
    if (typeof query !== 'string')
      throw new AlgebraError('bad_argument', `The question must be a string, but it is of type ${typeof query}.`);
    const content = this.input.content ?? sessionOf(corpus).schema.text;
    if (content === undefined)
      throw new AlgebraError('bad_option', 'A document needs a text column, and the contract names none.', {
        hint: 'Name one with the option content.',
      });
    const { rows, warnings } = await corpus.run(typeof program === 'function' ? await program(query) : program, {
      ...{ params: { ...params, query }, backend, now, signal: this.signal },
      select: [...new Set([content, ...select, ...(metadataColumn === undefined ? [] : [metadataColumn])])],
    });
    for (const warning of warnings) onWarning?.(warning);
    return rows.map((row) => {
      const selected = Object.fromEntries(select.map((name) => [name, row[name]]));
      const text = row[content] ?? '';
      return new Document({
        id: String(row.id),
        pageContent: typeof text === 'object' ? stringifyJson(text) : String(text),
        metadata: {
          score: row.score,
          rank: row.rank,
          ...selected,
          ...(metadataColumn && keysOf(row[metadataColumn], metadataColumn)),
        },
      });
    });
  }
}

function keysOf(value: unknown, column: string): object {
  if (value === null || isObject(value)) return value ?? {};
  throw new AlgebraError(
    'bad_option',
    `The option metadataColumn names ${column}, which holds something other than an object.`,
    {
      hint: 'Give the column the type json in the contract, or name it in select.',
    },
  );
}
