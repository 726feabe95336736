// biome-ignore-all lint/complexity/noArguments: a rest parameter would let TypeScript accept the extra arguments.

import type { Part } from '../../compiler/exec/breakdown.js';
import type { Facet } from '../../compiler/exec/summaries.js';
import type { Node } from '../../dsl/ast/node.js';
import { endsLikeCallback, refuseExtra } from '../../dsl/builder/arity.js';
import type { ColumnName, Counted, IdOf, Operands, Selected } from '../../dsl/builder/operands.js';
import type { AsMask, AsScores, AsScoresOrMask, Typed } from '../../dsl/builder/type-errors.js';
import type { LooseContract } from '../../dsl/contract/declarations.js';
import { closedError } from '../engines/engine.js';
import { type OrientRow, orient } from '../orient/orient.js';
import { needsSql } from './connection.js';
import { type Explanation, explainProgram } from './explain.js';
import type {
  CompileOptions,
  ExplainOptions,
  RunOptions,
  SqlOptions,
  SummaryOptions,
  WithinOptions,
} from './options.js';
import { type Hit, type Result, runProgram } from './run.js';
import { runMany } from './run-many.js';
import type { Session } from './session.js';
import type { Snippet } from './snippets.js';
import type { Compiled } from './sql/compile.js';
import type { SqlMethods } from './sql/methods.js';
import type { SqlResult } from './sql/select.js';
import { countOf, facetsOf } from './summaries.js';

/**
 * A program: an expression from the builder, its text, or its tree as plain data.
 *
 * @example const search = (program: Program) => corpus.run(program);
 */
export type Program<T extends Typed = Typed<'scores'>> = AsScores<T> | string | Node;

type Flat<T> = { [K in keyof T]: T[K] } & {};
type RowOf<C, Column extends string, Explained, Parsed, Snipped> = Flat<
  Omit<Hit, 'id'> & { id: IdOf<C, Hit['id']> } & Selected<C, Exclude<Column, 'id'>, Parsed> &
    (Explained extends true ? { breakdown: Part[] } : unknown) &
    (Snipped extends false ? unknown : { snippet: Snippet | null })
>;

type IsOrient<Text> = [Text, 'orient'] extends ['orient', Text] ? true : false;

/** @internal Lets the command line and the agent tool reach what a corpus keeps private. */
export let sessionOf: <C>(corpus: Corpus<C>) => Session;

/**
 * A database seen through a contract. `open` makes one. Any corpus can be assigned to a plain `Corpus`, whose operands
 * are checked only when a program runs.
 *
 * @example const corpus: Corpus<typeof contract> = await open('notes.db', contract);
 */
export class Corpus<
  // biome-ignore lint/suspicious/noTsIgnore: the directive is published, so it must suit every version of TypeScript.
  /** @ts-ignore The compiler cannot prove this variance, since no typed operand has all the methods of an untyped one. */
  out C = LooseContract,
  // Where one contract does not extend the other, a covariant `void` argument makes the compiler compare the members.
  // Two contracts that differ only in their tables' names then give the same type of corpus.
  out _ComparedByMembers = void,
> {
  /** The contract's operands, each with the type of its kind. A relation is an object of its columns. */
  readonly operands: Operands<C>;
  readonly #session: Session;
  readonly #sql: SqlMethods | undefined;

  static {
    sessionOf = (corpus) => corpus.#session;
  }

  /** @internal */
  constructor(session: Session, operands: Operands<C>, sql?: SqlMethods) {
    this.#sql = sql;
    this.#session = session;
    this.operands = operands;
  }

  /**
   * Runs a program. The program `'orient'` gives the rows that the method of that name does.
   *
   * @example const { rows } = await corpus.run(top(10, E.mm(q)), { select: ['text'] });
   */
  run<
    const P extends Typed | string | Node,
    const Column extends ColumnName<C> = never,
    const Explained extends boolean = false,
    const Parsed extends boolean = true,
    const Snipped extends RunOptions['snippet'] = false,
    const Text extends string = P & string,
  >(
    // A value whose type is a type parameter cannot fit the conditional type, so the plain types stand beside it.
    program: (P extends Typed ? AsScores<P> : P) | Typed<'scores'> | Text | Node,
    options?: RunOptions<Column> & {
      readonly breakdown?: Explained;
      readonly parse?: Parsed;
      readonly snippet?: Snipped;
    },
  ): Promise<Result<IsOrient<Text> extends true ? OrientRow : RowOf<C, Column, Explained, Parsed, Snipped>>>;
  async run(program: unknown, options: RunOptions = {}): Promise<Result<unknown>> {
    refuseExtra('run', arguments, 2, 'Put all the options in one object, as in run(program, { … }).');
    return runProgram(this.#session, program, options);
  }

  /**
   * Runs a program once for each object of options, all on one snapshot. Each result is what `run` would give, but the
   * runs share their passes over the vectors, and their texts are embedded in one call. If any run fails, the call does.
   *
   * @example const results = await corpus.runMany(top(10, E.mm(param('q'))), [{ params: { q: 'rank' } }, { params: { q: 'ties' } }]);
   */
  runMany<
    const P extends Typed | string | Node,
    const Column extends ColumnName<C> = never,
    const Explained extends boolean = false,
    const Parsed extends boolean = true,
    const Snipped extends RunOptions['snippet'] = false,
  >(
    program: (P extends Typed ? AsScores<P> : P) | Typed<'scores'> | string | Node,
    options: readonly (RunOptions<Column> & {
      readonly breakdown?: Explained;
      readonly parse?: Parsed;
      readonly snippet?: Snipped;
    })[],
  ): Promise<Result<RowOf<C, Column, Explained, Parsed, Snipped>>[]>;
  async runMany(program: unknown, options: unknown): Promise<Result<unknown>[]> {
    refuseExtra(
      'runMany',
      arguments,
      2,
      'Put the options of all the runs in one list, as in runMany(program, [a, b]).',
    );
    return runMany(this.#session, program, options);
  }

  /**
   * The number of rows of some scores, or of records in a mask.
   *
   * @example const matches = await corpus.count(kw('tie order'));
   */
  async count<T extends Typed = Typed<'scores'>>(
    rows: AsScoresOrMask<T> | string | Node,
    options: SummaryOptions = {},
  ): Promise<number> {
    refuseExtra('count', arguments, 2, 'Put all the options in one object, as in count(S, { … }).');
    return (await countOf(this.#session, rows, options)).value;
  }

  /**
   * For each column, its values among the rows of some scores or of a mask, with their counts, most frequent first.
   *
   * @example const { text } = await corpus.facets(kw('tie order'), ['text']);
   */
  facets<T extends Typed = Typed<'scores'>, const Column extends ColumnName<C> = never>(
    rows: AsScoresOrMask<T> | string | Node,
    columns: readonly Column[],
    options?: SummaryOptions,
  ): Promise<{ [Name in Column]: Facet<Counted<C, Name>>[] }>;
  async facets(rows: unknown, columns: unknown, options: SummaryOptions = {}): Promise<object> {
    refuseExtra('facets', arguments, 3, "Put the columns in one list, as in facets(S, ['a', 'b']).");
    return Object.fromEntries((await facetsOf(this.#session, rows, columns, options)).value);
  }

  /**
   * A program as a Kysely query of (id, score, rank). Pass your Kysely database type to join it to your tables.
   *
   * @example
   * const { query } = await corpus.compile<DB>(program);
   * await query.innerJoin('documents as d', 'd.docno', 'hits.id').select('d.text').execute();
   */
  async compile<Tables = Record<never, never>>(
    program: Program,
    options: CompileOptions = {},
  ): Promise<Compiled<Tables>> {
    refuseExtra('compile', arguments, 2, 'Put all the options in one object, as in compile(program, { … }).');
    return (this.#sql ?? needsSql('compile')).compile(this.#session, program, options);
  }

  /**
   * Runs one read-only SELECT, in which `algebra('…')` is a table of (id, score, rank).
   *
   * @example await corpus.sql("SELECT a.id, d.text FROM algebra('τ₅(E @ q1)') a JOIN documents d ON d.docno = a.id");
   */
  async sql<Row = Record<string, unknown>>(statement: string, options: SqlOptions = {}): Promise<SqlResult<Row>> {
    refuseExtra('sql', arguments, 2, 'Pass the values as an option, as in sql(statement, { values: [a, b] }).');
    return (this.#sql ?? needsSql('sql')).select(this.#session, statement, options) as Promise<SqlResult<Row>>;
  }

  /**
   * The plan, the rules that fired, the backend and the SQL. It scores no rows, calls no embedder and needs no query vectors.
   *
   * @example console.log((await corpus.explain(program)).text);
   */
  async explain<T extends Typed = Typed<'scores'>>(
    program: Program<T>,
    options: ExplainOptions = {},
  ): Promise<Explanation> {
    refuseExtra('explain', arguments, 2, 'Put all the options in one object, as in explain(program, { … }).');
    return explainProgram(this.#session, program, options);
  }

  /**
   * The operands, operators and columns that programs can use here, and some programs that run.
   *
   * @example console.table(await corpus.orient());
   */
  async orient(): Promise<OrientRow[]> {
    refuseExtra('orient', arguments, 0, 'To describe only some rows, write corpus.within(m).orient().');
    return orient(this.#session);
  }

  /**
   * A corpus in which only the mask's rows exist. It shares this one's connection and caches. The mask's
   * `$parameters` take their values from `params`, and never from a run. The scores of `kw` do not depend on any
   * other row. A mask that tests nothing, such as `and(undefined)`, is refused.
   *
   * @example await corpus.within(R.tenant.eq(7)).run(untrustedProgram);
   */
  within<T extends Typed = Typed<'mask'>>(
    mask: AsMask<T> | string | Node,
    params?: RunOptions['params'],
    options?: WithinOptions,
  ): Corpus<C> {
    refuseExtra('within', arguments, 3, 'For two masks, write within(a.and(b)) or within(a).within(b).');
    // In masks.map(corpus.within, corpus), the second argument is an index.
    const isCallback = endsLikeCallback(Array.from(arguments));
    const session = isCallback ? this.#session.within(mask) : this.#session.within(mask, params, options);
    return new Corpus(session, this.operands, this.#sql);
  }

  /** Frees the caches and threads, and closes the connection if `open` opened it. On a `within` corpus it does nothing. */
  async close(): Promise<void> {
    if (this.#session.scopes.length > 0) return;
    const { closing, engine } = this.#session.connection;
    closing.abort(closedError());
    await engine.close();
  }
}
