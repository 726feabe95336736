/** The commands that read a corpus: query, sql, orient and explain. */
import type { Part } from '../../compiler/exec/breakdown.js';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { explainProgram } from '../api/explain.js';
import type { RunOptions } from '../api/options.js';
import { defaultSelect, preview } from '../api/preview.js';
import type { Hit } from '../api/run.js';
import type { Session } from '../api/session.js';
import type { Snippet } from '../api/snippets.js';
import { runSql } from '../api/sql/select.js';
import { type SummaryRunner, summaryIn } from '../api/summaries.js';
import { isOrient, orient } from '../orient/orient.js';
import { showScore, table } from '../terminal/table.js';
import { safe, toJson } from '../terminal/text.js';
import { type CommonFlags, note, say, terminalWidth } from './io.js';

export interface QueryFlags extends CommonFlags, Pick<RunOptions, 'backend' | 'breakdown' | 'approximate'> {
  readonly select?: string;
  readonly snippet?: boolean;
  readonly parse?: boolean;
  readonly param?: readonly string[];
  readonly offset?: string;
  readonly now?: string;
}

function readParams(given: readonly string[] = []): Record<string, unknown> {
  return Object.fromEntries(
    given.map((pair) => {
      const [, name, json] = /^\$?([^=]+)=(.*)$/s.exec(pair) ?? [];
      try {
        return [name, JSON.parse(json ?? '')];
      } catch {
        throw new AlgebraError('bad_option', `--param takes name=JSON, but it is ${excerpt(pair)}.`, {
          hint: `Write --param 'q=[0.1, 0.2]' for a vector or a list, --param k=5 for a number, or --param 'q="some text"' for text.`,
        });
      }
    }),
  );
}

export function commonOptions({ backend, param, now }: QueryFlags): Pick<RunOptions, 'backend' | 'params' | 'now'> {
  return { backend, params: readParams(param), now: now && /^\d+$/.test(now) ? Number(now) : now };
}

function why(parts: readonly Part[]): string {
  const value = (part: Part): string => (part.value === null ? 'absent' : showScore(part.value));
  return parts.map((part) => `${part.label} = ${value(part)}${part.rank ? ` (rank ${part.rank})` : ''}`).join('; ');
}

export async function queryCommand(session: Session, program: string, flags: QueryFlags): Promise<void> {
  if (isOrient(program)) return orientCommand(session, flags);
  const summary = summaryIn(session, program, readParams(flags.param));
  if (summary) return summaryCommand(summary, flags);
  const { breakdown, approximate, offset, snippet, parse } = flags;
  const named = flags.select
    ?.split(',')
    .map((name) => name.trim())
    .filter(Boolean);
  const select = named ?? (flags.json || snippet ? [] : defaultSelect(session));
  const result = await preview(session, program, {
    ...commonOptions(flags),
    breakdown,
    approximate,
    select,
    snippet,
    parse,
    offset: offset === undefined ? undefined : Number(offset),
  });
  if (flags.json) return say(toJson(result));

  const rows: (Hit & { breakdown?: Part[]; snippet?: Snippet | null })[] = result.rows;
  const shown = snippet ? rows.map((row) => ({ ...row, snippet: row.snippet?.text })) : rows;
  const columns = [...new Set(['rank', 'id', 'score', ...select, ...(snippet ? ['snippet'] : [])])];
  const [head, ...lines] = table(shown, columns, terminalWidth()).split('\n');
  const body = lines.flatMap((line, i) =>
    breakdown ? [line, safe(`      ${why(rows[i]?.breakdown ?? [])}`)] : [line],
  );
  say(rows.length > 0 ? [head, ...body].join('\n') : 'No rows.');
  for (const { message, hint } of result.warnings) note(`note: ${message} ${hint}`);
}

async function summaryCommand(summary: SummaryRunner, flags: QueryFlags): Promise<void> {
  const unused = (['select', 'offset', 'breakdown', 'approximate', 'snippet'] as const).find(
    (name) => flags[name] !== undefined,
  );
  if (unused)
    throw new AlgebraError('bad_option', `count and facets do not take --${unused}.`, { hint: 'Leave it out.' });
  const { columns, rows, warnings } = await summary(commonOptions(flags));
  if (flags.json) return say(toJson({ rows, warnings }));
  say(rows.length > 0 ? table(rows, columns, terminalWidth()) : 'No rows.');
  for (const { message, hint } of warnings) note(`note: ${message} ${hint}`);
}

export async function sqlCommand(session: Session, statement: string, flags: QueryFlags): Promise<void> {
  const result = await runSql(session, statement, commonOptions(flags));
  if (flags.json) return say(toJson(result));
  const [first] = result.rows;
  say(first ? table(result.rows, Object.keys(first), terminalWidth()) : 'No rows.');
  for (const { message, hint } of result.warnings) note(`note: ${message} ${hint}`);
}

export async function orientCommand(session: Session, flags: CommonFlags): Promise<void> {
  const rows = await orient(session);
  if (flags.json) return say(toJson({ rows }));
  const examples = rows.filter(({ section }) => section === 'example');
  // A long token, such as a list of functions, would widen its column for every row, so it stands on a line of its own.
  const isLong = (token: string): boolean => token.length > 44;
  const listed = rows.filter((row) => !examples.includes(row));
  const shortened = listed.map((row) => (isLong(row.token) ? { ...row, token: '' } : row));
  const [header, ...lines] = table(shortened, ['section', 'token', 'domain', 'status']).split('\n');
  const indent = header!.indexOf('token');
  say(header!);
  for (const [i, { section, token }] of listed.entries())
    say(
      isLong(token)
        ? `${section.padEnd(indent)}${safe(token)}\n${' '.repeat(indent)}${lines[i]!.slice(indent)}`
        : lines[i]!,
    );
  for (const { token, domain } of examples) say(safe(`\n# example: ${domain}\n${token}`));
}

export async function explainCommand(session: Session, program: string, flags: QueryFlags): Promise<void> {
  const { text, ...parts } = await explainProgram(session, program, { params: readParams(flags.param) });
  say(flags.json ? toJson(parts) : safe(text));
}
