/** The one tool that a model gets, for MCP and for function-calling APIs alike. */
import { z } from 'zod';
import type { Warning } from '../../compiler/values/warning.js';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { type Corpus, sessionOf } from '../api/corpus.js';
import { atLeast, BOOLEAN, checkOptions } from '../api/options.js';
import { defaultSelect, preview } from '../api/preview.js';
import type { Session } from '../api/session.js';
import { keywordsOf } from '../api/snippets.js';
import { runSql } from '../api/sql/select.js';
import { summaryIn } from '../api/summaries.js';
import { messageOf } from '../engines/engine.js';
import { isOrient, orient } from '../orient/orient.js';
import { formatError } from '../terminal/errors.js';
import { safe } from '../terminal/text.js';
import { readRecord, recordIn } from './read.js';
import { clip, hitsReply, MOST_ROWS, orientReply, sqlReply, summaryReply } from './replies.js';

/**
 * The settings of the agent tool.
 *
 * @example algebraTool(corpus, { maxChars: 8000 })
 */
export interface ToolOptions {
  /** Lets a program be a read-only SELECT, which can read any table. The default is false. */
  readonly sql?: boolean;
  /** The longest reply. The default is 12,000 characters. */
  readonly maxChars?: number;
  /** Milliseconds after which a program is stopped. The default is 30,000. */
  readonly timeout?: number;
}

/**
 * A reply for the model. An invalid program does not throw: it sets `isError`, and `text` says how to fix it.
 * @example const { text, isError } = await tool.execute({ program: 'orient' });
 */
export interface ToolReply {
  text: string;
  isError: boolean;
}

/**
 * A tool in the form that function-calling APIs take.
 *
 * @example const { name, description, inputSchema, execute } = algebraTool(corpus);
 */
export interface AlgebraTool {
  readonly name: 'algebra';
  readonly description: string;
  /** JSON Schema. */
  readonly inputSchema: { type: 'object'; properties: Record<string, object>; required: string[] };
  execute(input: unknown, context?: { readonly signal?: AbortSignal | undefined }): Promise<ToolReply>;
}

const ARGUMENTS = {
  program: z.string().describe('Program text; or orient; or read(id).'),
  select: z.array(z.string()).optional().describe('Columns to show beside the text.'),
  offset: z.int().min(0).optional().describe('Rows to skip, or for read, characters.'),
};

/** Some models and MCP clients send every argument as a string. An empty string stands for an omitted argument. */
function decodeArgument(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  try {
    return JSON.parse(value.trim() || 'null');
  } catch {
    return value;
  }
}

/** Accepts a list, its JSON, or names that are separated by commas, as `--select` takes them. */
function decodeSelect(value: unknown): unknown {
  const decoded = decodeArgument(value);
  return typeof decoded === 'string' ? decoded.split(',').map((name) => name.trim()) : decoded;
}

/** Models in strict mode send null for an argument that they leave out. Unknown arguments are kept, to be refused. */
export const INPUT = z.looseObject({
  ...ARGUMENTS,
  select: z.preprocess(decodeSelect, ARGUMENTS.select.nullable()).optional(),
  offset: z.preprocess(decodeArgument, ARGUMENTS.offset.nullable()).optional(),
});

/** The schema that a model is shown. It has no unions, because some function-calling APIs refuse `anyOf`. */
export function inputSchema(): AlgebraTool['inputSchema'] {
  const { $schema: _version, ...schema } = z.toJSONSchema(z.object(ARGUMENTS), { io: 'input' });
  return schema as AlgebraTool['inputSchema'];
}

/** An ignored argument such as `filter` would give rows that the model did not ask for. */
function assertKnownArguments(input: object): void {
  const unknown = Object.entries(input).filter(([name, value]) => !Object.hasOwn(ARGUMENTS, name) && value != null);
  if (unknown.length === 0) return;
  throw new AlgebraError(
    'bad_option',
    `The tool has no argument ${excerpt(unknown.map(([name]) => name).join(', '))}.`,
    {
      hint: 'Its arguments are program, select and offset. Put filters and top(k, …) in the program.',
    },
  );
}

const VECTOR_SCORES =
  'similar(text) by embedding; kw(text) by keyword; E @ q for a declared query. Steer with similar(a) - 0.5*similar(b). Join keywords and embeddings with A ⊕ B, never +.';

function describeTool({ sql }: ToolOptions, hasVectors: boolean): string {
  return `Search this corpus with a program. Send the program orient first: it lists the columns, operators and examples.
Scores: ${hasVectors ? VECTOR_SCORES : 'kw(text) by keyword. Join rankings with A ⊕ B. This corpus has no vectors.'}
Filter with mask ▷ S, inside top and on each side of ⊕. Masks: col >= 2020, col in [a, b], col is null, json.key == "x", list == "x", link.col == "x", recent(days), & | !.
List with rows(m), sort with order(col desc, S), tally with count(S) or facets(col, S).
Weight by formula: decay(30) * S, S + 0.1*ln(1 + col). Select with top(k, S), threshold(t, S), per(col, n, S)${hasVectors ? ', diverse(0.7, S)' : ''}. Add context with window(n, S). Name parts on their own lines:
new = year >= 2020
${hasVectors ? 'top(10, (new ▷ kw(budget)) ⊕ (new ▷ similar(spending plans)))' : 'top(10, new ▷ kw(budget))'}
read("id") gives one record in full; the argument select adds columns. An error says how to fix the program.${sql ? "\nA read-only SELECT also runs, in which algebra('program') is a table of id, score, rank." : ''}`;
}

export function readToolOptions(options: ToolOptions): Required<ToolOptions> {
  checkOptions(options, { sql: BOOLEAN, maxChars: atLeast(1000), timeout: atLeast(1) });
  return {
    sql: options.sql ?? false,
    maxChars: options.maxChars ?? 12_000,
    timeout: Math.min(options.timeout ?? 30_000, 2 ** 30),
  };
}

export function timedOut(timeout: number): AlgebraError {
  return new AlgebraError('timeout', `The program was stopped at the time limit of ${timeout / 1000} s.`, {
    hint: 'Give operators such as diverse and dedup a smaller top(k, …), or add a mask.',
  });
}

export function errorReply(error: unknown, maxChars: number, source?: string): ToolReply {
  const text = error instanceof AlgebraError ? formatError(error, source) : safe(`error: ${messageOf(error)}`);
  return { text: clip(text, maxChars), isError: true };
}

const NO_SELECT: Warning = {
  code: 'doubtful',
  message: 'count and facets give no records, so select had no effect.',
  hint: 'To count the values of a column, write facets(column, S).',
};

async function answer(
  session: Session,
  input: z.output<typeof INPUT>,
  { sql, maxChars }: Required<ToolOptions>,
  signal: AbortSignal,
): Promise<string> {
  const { program } = input;
  const offset = input.offset ?? 0;
  if (isOrient(program)) return orientReply(await orient(session, signal), offset, maxChars);
  const id = recordIn(program);
  if (id !== undefined) return readRecord(session, id, input.select ?? [], offset, maxChars, signal);
  if (sql && /^\s*(?:select|with)\s+(?!=)/i.test(program)) {
    const { rows, warnings } = await runSql(session, program, { limit: offset + MOST_ROWS + 1, signal });
    return sqlReply(rows.slice(offset), warnings, offset, maxChars);
  }
  const summary = summaryIn(session, program);
  if (summary) {
    const table = await summary({ signal });
    return summaryReply(
      input.select?.length ? { ...table, warnings: [NO_SELECT, ...table.warnings] } : table,
      offset,
      maxChars,
    );
  }
  const select = [...new Set([...(input.select ?? []), ...defaultSelect(session)])].filter((name) => name !== 'id');
  return hitsReply(
    await preview(session, program, { select, offset, signal }, MOST_ROWS + 1),
    keywordsOf(session.check(program)),
    select,
    offset,
    maxChars,
  );
}

/**
 * The corpus as a tool for a model. To confine the model to some rows, give it `corpus.within(mask, params)`.
 *
 * @example const { text } = await algebraTool(corpus).execute({ program: 'top(5, kw(tie order))' });
 */
export function algebraTool<C>(corpus: Corpus<C>, given: ToolOptions = {}): AlgebraTool {
  const options = readToolOptions(given);
  return {
    name: 'algebra',
    description: describeTool(options, sessionOf(corpus).schema.matrices.length > 0),
    inputSchema: inputSchema(),
    async execute(input, { signal } = {}) {
      const { data, error } = INPUT.safeParse(input);
      if (error) {
        const hint = 'Send { "program": "orient" }, or a program in its place.';
        return errorReply(new AlgebraError('bad_option', z.prettifyError(error), { hint }), options.maxChars);
      }
      const limit = AbortSignal.timeout(options.timeout);
      try {
        assertKnownArguments(data);
        const text = await answer(sessionOf(corpus), data, options, signal ? AbortSignal.any([signal, limit]) : limit);
        return { text: clip(text, options.maxChars), isError: false };
      } catch (thrown) {
        signal?.throwIfAborted();
        return errorReply(limit.aborted ? timedOut(options.timeout) : thrown, options.maxChars, data.program);
      }
    },
  };
}
