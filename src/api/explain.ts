import { describe, rewrite, toTree } from '../../compiler/index.js';
import { type Backend, type Plan, readsTable } from '../../compiler/plan/physical.js';
import { print, printName } from '../../dsl/text/print.js';
import { checkOptions, EXPLAIN_OPTIONS, type ExplainOptions } from './options.js';
import { reportedBackend } from './run.js';
import type { Session } from './session.js';
import { layOutSql } from './sql/lay-out.js';

/**
 * What `corpus.explain` returns.
 *
 * @example const { plan, sql } = await corpus.explain(program);
 */
export interface Explanation {
  /** The program after checking and rewriting, with every default pool written out. */
  program: string;
  /** The plan, drawn as a tree. */
  plan: string;
  /** The rules that fired, each once. */
  rules: { name: string; law: string }[];
  /** The backend that a run would use now, as its `stats` would report it. */
  backend: Backend;
  /**
   * The statements that the SQL backend would run, earlier stages first. Bound parameter values are not shown. A scan
   * whose formula runs in the kernel has no statement: ask for `backend: 'sql'` to see the one that would replace it.
   */
  sql: string[];
  /** All of the above, for reading. */
  text: string;
}

export async function explainProgram(
  session: Session,
  given: unknown,
  options: ExplainOptions = {},
): Promise<Explanation> {
  checkOptions(options, EXPLAIN_OPTIONS);
  const { backend: asked } = options;
  const laws = new Map<string, string>();
  const program = rewrite(session.check(given, options.params), ({ name, law }) => laws.set(name, law));
  return session.rehearse(program, options, function* (run) {
    const { planner } = run.context;
    const { tree, plans, fused, shared } = describe(planner.root(program), planner);
    if (fused) laws.set('fuse-scan', 'masks, weights, thresholds and top run inside the scan');
    if (shared) laws.set('share', 'a repeated subexpression is evaluated once');
    const rules = Array.from(laws, ([name, law]) => ({ name, law }));
    const database = session.connection.sql;
    const sql = database ? yield* database.statementsOf(run, plans) : [];

    const sections = {
      Program: print(toTree(program)),
      Plan: tree,
      Rules: rules.map(({ name, law }) => `${name}: ${law}`).join('\n') || 'none',
      Backend: [...new Set(plans.flatMap(backendLine))].join('\n'),
      ...(database && { SQL: sql.map(layOutSql).join('\n\n') }),
    };
    const text = Object.entries(sections)
      .map(([title, body]) => `${title}\n${body.replace(/^(?=.)/gm, '  ')}`)
      .join('\n\n');
    return { program: sections.Program, plan: tree, rules, backend: reportedBackend(asked, planner), sql, text };
  });
}

function backendLine(plan: Plan): string[] {
  if (plan.kind !== 'scan' || !readsTable(plan.source)) return [];
  const { source } = plan;
  if (source.kind === 'similarity') return [`${printName(source.matrix.name)}: ${source.backend}`];
  return [`${source.kind === 'keywords' ? 'kw' : 'rows'}: ${source.backend}`];
}
