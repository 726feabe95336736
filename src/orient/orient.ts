/** `orient` describes a corpus's operands, operators and columns, so that a model can write programs for it. */

import { findRecords } from '../../compiler/catalog/find-records.js';
import type { LinkOperand, MatrixOperand, Operand } from '../../compiler/catalog/schema.js';
import { Inert } from '../../compiler/catalog/table-info.js';
import type { Run } from '../../compiler/exec/context.js';
import { readDeclaredQuery } from '../../compiler/exec/declared-query.js';
import { isSingle, readableRows } from '../../compiler/exec/linked-rows.js';
import { getRecordsMask } from '../../compiler/exec/orphans.js';
import { hasRows } from '../../compiler/exec/reads.js';
import { allOf } from '../../compiler/source/bound-expr.js';
import { each, type Task } from '../../compiler/source/task.js';
import { plain } from '../../dsl/ast/constructors.js';
import { ROLES } from '../../dsl/contract/declarations.js';
import { printField, printName } from '../../dsl/text/print.js';
import { unwrap } from '../../dsl/text/wrappers.js';
import type { Connection } from '../api/connection.js';
import type { Session } from '../api/session.js';
import { summarise } from './columns.js';
import { examples } from './examples.js';
import { type Need, OPERATORS } from './operators.js';

/**
 * An operand, an operator, a column or an example.
 *
 * @example (await corpus.orient()).filter(({ status }) => status !== 'ok');
 */
export interface OrientRow {
  section: string;
  /** What to write. */
  token: string;
  /** What it stands for. */
  domain: string;
  /** `ok`, or `inert (reason)`. */
  status: string;
}

const statusOf = (reason: string | undefined): string => (reason ? `inert (${reason})` : 'ok');

function inertness(probe: () => unknown): string | undefined {
  try {
    probe();
    return undefined;
  } catch (error) {
    if (error instanceof Inert) return error.reason;
    throw error;
  }
}

function* reasonFor({ context, scope }: Run, operand: Operand): Task<string | undefined> {
  const { source, schema } = context;
  const records = operand.kind === 'matrix' ? (findRecords(source, schema, operand) ?? []) : [];
  const missing = inertness(() =>
    [operand, records].flat().map((table) => source.table(table) && readableRows(context, table, scope)),
  );
  if (missing) return missing;
  if (operand.kind === 'query') {
    const found = yield* readDeclaredQuery(source, schema, operand, scope);
    return typeof found === 'string' ? found : undefined;
  }
  const empty =
    operand.selector.length > 0 && !(yield* hasRows(source, operand, readableRows(context, operand, scope)));
  return empty ? 'no row matches the selector' : undefined;
}

/** For each `Need`, the reason why this corpus does not meet it, or undefined if it does. */
function unmetNeeds(
  { context: { source, schema, population } }: Run,
  connection: Connection,
  reasons: ReadonlyMap<string, string | undefined>,
) {
  const anyLive = (operands: readonly { name: string }[]): boolean => operands.some(({ name }) => !reasons.get(name));
  const { indexed } = schema;
  const unmet: Partial<Record<Need, string>> = {
    matrix: anyLive(schema.matrices) ? undefined : 'no matrix',
    embedder: !connection.canEmbed
      ? 'no embedder'
      : population && !connection.embeddings
        ? 'the lsa model is fitted to rows outside within'
        : undefined,
    reranker: connection.rerankers.length > 0 ? undefined : 'no reranker',
    columns: anyLive(schema.relations) ? undefined : 'no records',
    link: anyLive(schema.links) ? undefined : 'no link',
    graph: anyLive(schema.links.filter(({ to }) => to !== undefined)) ? undefined : 'no link between records',
    fts: indexed ? inertness(() => source.checkKeywordIndex(indexed, population)) : 'no keyword index',
  };
  for (const role of ROLES) {
    const column = schema.role(role);
    unmet[role] = column ? reasons.get(column.table.name) : `no ${role} column`;
  }
  return unmet;
}

/** Example queries that need no embedder: `centroid(id)` for each of the two lowest ids that have a vector. */
function* centroids({ context, scope }: Run, matrix: MatrixOperand): Task<string[]> {
  const ids = yield* context.source.firstIds(matrix, allOf(scope, getRecordsMask(context, matrix)), 2);
  return ids.map((id) => `centroid(${JSON.stringify(plain(id))})`);
}

export function isOrient(source: string): boolean {
  return source.length < 200 && /^`?orient(?:\(\))?;?`?$/.test(unwrap(source).text);
}

export function orient(session: Session, signal?: AbortSignal): Promise<OrientRow[]> {
  return session.execute([], { backend: 'sql', signal }, (run) => orientRows(run, session.connection));
}

/** The operators are described for `cosine`, so a matrix with another metric says how it differs. */
const METRIC_NOTES: Readonly<Record<MatrixOperand['metric'], string>> = {
  cosine: '',
  dot: '; scores the dot product, not the cosine; queries and centroids keep their length',
  l2: '; scores minus the distance, not the cosine, so 0 is best and a weight needs minmax, as in w ⊙ minmax(S); queries and centroids keep their length, and 2*q is another point',
};

/** Says how many rows a link gives a record, and where they lead. */
function* linkText({ context, scope }: Run, link: LinkOperand): Task<string> {
  const { relation, key, to, undirected, soleColumn, selector } = link;
  const rows = (yield* isSingle(context, link, scope)) ? 'at most one row' : 'any number of rows';
  const selected = selector.map(([column, value]) => `${column} is ${JSON.stringify(value)}`).join(' and ');
  const leads = to && `${undirected ? 'both ways between' : 'from'} ${key} ${undirected ? 'and' : 'to'} ${to}`;
  const stands = soleColumn && `its name stands for ${soleColumn}`;
  const parts = [
    `${rows} of ${relation} for a record${selected && `, where ${selected}`}`,
    leads && `leads ${leads}`,
    stands,
  ];
  return parts.filter(Boolean).join('; ');
}

/** A row for each operand, by its name. */
export function* operandRows(run: Run): Task<Map<string, OrientRow & { reason: string | undefined }>> {
  const rows = new Map<string, OrientRow & { reason: string | undefined }>();
  for (const operand of run.context.schema.operands.values()) {
    const { kind, name, domain, relation, key, columns, selector } = operand;
    const read = new Set([key, ...columns, ...selector.map(([column]) => column)]);
    const reason = yield* reasonFor(run, operand);
    rows.set(name, {
      section: kind,
      token: printName(name),
      domain:
        (domain ??
          (kind === 'link' && !reason ? yield* linkText(run, operand) : `${relation}(${[...read].join(', ')})`)) +
        (kind === 'matrix' ? METRIC_NOTES[operand.metric] : ''),
      status: statusOf(reason),
      reason,
    });
  }
  return rows;
}

export function* orientRows(run: Run, connection: Connection): Task<OrientRow[]> {
  const operands = [...connection.schema.operands.values()];
  const declared = yield* operandRows(run);
  const reasons = new Map(Array.from(declared, ([name, { reason }]) => [name, reason]));
  const unmet = unmetNeeds(run, connection, reasons);
  const live = operands.filter(({ name }) => !reasons.get(name));
  const matrix = live.find((operand) => operand.kind === 'matrix');

  const summaries = yield* each(
    [...live.filter((operand) => operand.kind === 'relation'), ...live.filter((operand) => operand.kind === 'link')],
    (table) => summarise(run, table),
  );
  const columns = summaries.flatMap((summary) => summary.columns);
  const words = [
    ...new Set(
      summaries
        .map(({ text }) => text?.slice(0, 400))
        .join(' ')
        .toLowerCase()
        .match(/\p{L}{4,20}/gu),
    ),
  ];
  const [wanted, unwanted] = [
    words.slice(0, 2).join(' ') || 'your words',
    words.slice(2, 4).join(' ') || 'other words',
  ];
  const own = summaries
    .slice(0, live.filter(({ kind }) => kind === 'relation').length)
    .flatMap((summary) => summary.columns);
  const [filterable] = own.filter(({ example }) => example).sort((a, b) => a.example!.rank - b.example!.rank);
  const named = (kind: Operand['kind']): string[] =>
    live
      .filter(
        (operand) =>
          operand.kind === kind && (operand.kind !== 'query' || (operand.space ?? matrix?.space) === matrix?.space),
      )
      .map(({ name }) => printName(name));
  const programs = examples({
    has: (need) => !unmet[need],
    matrix: matrix && printName(matrix.name),
    queries: !unmet.embedder
      ? [`similar(${wanted})`, `similar(${unwanted})`]
      : [...named('query'), ...(matrix ? yield* centroids(run, matrix) : [])],
    words: wanted,
    mask: filterable ? `${printField(filterable.label)} ${filterable.example!.test}` : named('mask')[0],
    weight: named('weight')[0] ?? (unmet.time ? undefined : 'decay(365)'),
  });

  return [
    ...Array.from(declared.values(), ({ reason: _reason, ...row }) => row),
    ...OPERATORS.map(([section, token, meaning, ...needs]) => ({
      section,
      token: matrix && token.startsWith('E @') ? `${printName(matrix.name)} @ q` : token,
      domain:
        needs.includes('reranker') && !unmet.reranker
          ? `${meaning}: ${connection.rerankers.join(', ')}`
          : needs.includes('fts') && !unmet.fts
            ? `${meaning}${searchedColumns(run)}`
            : meaning,
      status: statusOf(needs.map((need) => unmet[need]).find(Boolean)),
    })),
    ...columns.map(({ label: name, description, reason }) => ({
      section: 'column',
      token: printField(name),
      domain: description,
      status: statusOf(reason),
    })),
    ...programs.map(([token, domain]) => ({ section: 'example', token, domain, status: 'ok' })),
  ];
}

/** Says which columns `kw` searches and, if there are several, how to choose among them. */
function searchedColumns({ context: { source, schema } }: Run): string {
  const names = source.keywordColumns(schema.indexed!).map(printName);
  if (names.length === 0) return '';
  const choice = names.length > 1 ? `; to choose and weight them, fields=[${names[0]}^5, ${names[1]}]` : '';
  return `; searches ${names.join(', ')}${choice}`;
}
