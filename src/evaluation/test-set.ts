/** Pairs the queries with their judgements, and checks that both fit each other and the corpus. */
import type { Warning } from '../../compiler/values/warning.js';
import type { Node } from '../../dsl/ast/node.js';
import { AlgebraError, excerpt } from '../../dsl/errors/errors.js';
import { runChecked } from '../api/run.js';
import type { Session } from '../api/session.js';
import { parseFloatId } from '../indexing/read/numeric-ids.js';
import { type Grades, isRelevant } from './metrics.js';
import type { JudgedQueries } from './options.js';
import { isQueryRecord } from './query-records.js';

export interface JudgedQuery {
  readonly id: string;
  readonly text: string;
  readonly grades: Grades;
  /** The number of rows of the document that is this query itself, which its rankings leave out. */
  readonly ownRowCount?: number;
}

export interface TestSet {
  readonly queries: readonly JudgedQuery[];
  readonly warnings: readonly Warning[];
}

/** The corpus is asked about this many documents at a time. */
const LOOKUP_BATCH = 5000;

export const doubt = (message: string, hint: string): Warning => ({ code: 'doubtful', message, hint });

/** The first few of some ids, for a message. */
export function examples(ids: readonly string[]): string {
  const first = ids.slice(0, 3).map((id) => JSON.stringify(excerpt(id)));
  return [...first, ...(ids.length > first.length ? ['…'] : [])].join(', ');
}

/** The corpus's rows that the judgements could name, as the names that they would use. */
async function documentsIn(session: Session, mask: Node | undefined, limit: number, options: JudgedQueries) {
  const { by, signal } = options;
  const all: Node = { kind: 'rows' };
  const input = session.check(mask ? { kind: 'restrict', mask, input: all } : all);
  const { rows } = await runChecked(session, { kind: 'top', k: limit, input }, { signal, select: by ? [by] : [] });
  return rows.map((row) => String(Reflect.get(row, by ?? 'id')));
}

function maskOf(documents: readonly string[], session: Session, by: string | undefined): Node {
  if (by === undefined) return { kind: 'ids', ids: documents };
  const numbers = documents.map(Number).filter((value, i) => Number.isFinite(value) && String(value) === documents[i]);
  const type = session.schema.columns.get(by)?.type;
  // A server refuses to compare a column of numbers with other text, and a SQLite column may hold both kinds.
  const isNumeric = type === 'integer' || type === 'number';
  const integers = documents.filter((id) => /^-?\d{16,}$/.test(id));
  const values = isNumeric ? [...numbers, ...integers] : type ? documents : [...documents, ...numbers];
  return { kind: 'in', column: by, values };
}

/** Those of `ids` that the corpus has. */
async function findDocuments(session: Session, ids: readonly string[], options: JudgedQueries): Promise<Set<string>> {
  const existingIds = new Set<string>();
  for (let start = 0; start < ids.length; start += LOOKUP_BATCH) {
    const mask = maskOf(ids.slice(start, start + LOOKUP_BATCH), session, options.by);
    for (const id of await documentsIn(session, mask, Number.MAX_SAFE_INTEGER, options)) existingIds.add(id);
  }
  return existingIds;
}

/** Sets `ownRowCount` on each query that is itself a document of the corpus. */
async function markQueryRecords(
  session: Session,
  queries: readonly JudgedQuery[],
  { by, signal, minGrade }: JudgedQueries,
): Promise<JudgedQuery[]> {
  const textColumn = session.schema.role('text')?.column;
  const select = [...new Set([by, textColumn])].filter((name) => name !== undefined);
  const marked: JudgedQuery[] = [];
  for (let start = 0; start < queries.length; start += LOOKUP_BATCH) {
    const batch = queries.slice(start, start + LOOKUP_BATCH);
    const mask = maskOf(
      batch.map(({ id }) => id),
      session,
      by,
    );
    const input = session.check({ kind: 'restrict', mask, input: { kind: 'rows' } });
    const { rows } = await runChecked(session, { kind: 'top', k: Number.MAX_SAFE_INTEGER, input }, { signal, select });
    const rowsByDocument = Map.groupBy(rows, (row) => String(Reflect.get(row, by ?? 'id')));
    for (const query of batch) {
      const ownRows = rowsByDocument.get(query.id);
      const text = ownRows?.map((row) => (textColumn ? Reflect.get(row, textColumn) : '')).join(' ') ?? '';
      marked.push(ownRows && isQueryRecord(query, text, minGrade) ? { ...query, ownRowCount: ownRows.length } : query);
    }
  }
  return marked;
}

/** A judgement of `7.0`, as pandas writes it, is one of the document `7`, unless the corpus has a document `7.0`. */
async function resolveFloatIds(session: Session, qrels: Map<string, Grades>, options: JudgedQueries): Promise<void> {
  const floatIds = new Set(qrels.values().flatMap((grades) => grades.keys().filter(parseFloatId)));
  if (floatIds.size === 0) return;
  const integerIds = floatIds.difference(await findDocuments(session, [...floatIds], options));
  for (const [query, grades] of qrels)
    qrels.set(
      query,
      new Map(grades.entries().map(([id, grade]) => [integerIds.has(id) ? parseFloatId(id)! : id, grade])),
    );
}

/** A relevant document that the corpus lacks lowers every program's figures. If all are lacking, the ids are wrong. */
async function checkDocuments(session: Session, relevant: readonly string[], options: JudgedQueries) {
  const missing = new Set(relevant).difference(await findDocuments(session, relevant, options));
  if (missing.size === 0) return [];
  if (missing.size < relevant.length) {
    const message = `The corpus lacks ${missing.size} of the ${relevant.length} relevant documents (${examples([...missing])}), so no program can find them.`;
    return [doubt(message, 'Index them, or correct their ids.')];
  }
  const own = examples([...new Set(await documentsIn(session, undefined, 4, options))]) || 'no rows';
  throw new AlgebraError(
    'bad_input',
    `None of the relevant documents is in the corpus. The judgements name ${examples(relevant)}, and the corpus has ${own}.`,
    { hint: 'If the judgements name the values of a column, such as the file of each chunk, pass --by COLUMN.' },
  );
}

export async function loadTestSet(session: Session, options: JudgedQueries): Promise<TestSet> {
  for (const name of ['queries', 'qrels'] as const) {
    const hint = 'Give the path of a file, or an object keyed by query id.';
    if (options[name] === undefined) throw new AlgebraError('bad_option', `The option ${name} is missing.`, { hint });
  }
  // The readers need a CSV parser, which an app that only searches should not have to load.
  const [{ readQueries }, { readQrels }] = await Promise.all([import('./read/queries.js'), import('./read/qrels.js')]);
  const warnings: Warning[] = [];
  const note = (message: string): void => void warnings.push(doubt(message, 'Check that this is what you meant.'));
  const texts = await readQueries(options.queries, { encoding: options.encoding, note });
  const qrels = await readQrels(options.qrels, { encoding: options.encoding, note });
  await resolveFloatIds(session, qrels, options);

  // TREC's early topics are numbered 051 in the topics, and 51 in the judgements.
  const judgedId = (id: string): string => {
    const bare = parseFloatId(id) ?? id.replace(/^0+(?=\d+$)/, '');
    return qrels.has(id) || texts.has(bare) ? id : bare;
  };
  const queries = [...texts].flatMap(([written, text]): JudgedQuery[] => {
    const id = judgedId(written);
    return qrels.has(id) ? [{ id, text, grades: qrels.get(id)! }] : [];
  });
  if (queries.length === 0) {
    throw new AlgebraError(
      'bad_input',
      `No query has judgements. The queries have the ids ${examples([...texts.keys()])}, and the judgements are for ${examples([...qrels.keys()])}.`,
      { hint: 'Use the same query ids in both.' },
    );
  }

  const used = new Set(queries.map(({ id }) => id));
  const relevantIn = ({ grades }: JudgedQuery): string[] =>
    [...grades].flatMap(([document, grade]) => (isRelevant(grade, options.minGrade) ? document : []));
  const report = (ids: readonly string[], total: number, problem: string, hint: string): void => {
    if (ids.length > 0) warnings.push(doubt(`${problem}: ${ids.length} of ${total} (${examples(ids)}).`, hint));
  };
  const unjudged = [...texts.keys()].filter((id) => !used.has(judgedId(id)));
  report(unjudged, texts.size, 'Queries with no judgements were left out', 'Judge them to include them.');
  const textless = [...qrels.keys()].filter((id) => !used.has(id));
  report(textless, qrels.size, 'Judged queries with no text were left out', 'Add them to the queries.');
  const hopeless = queries.filter((query) => relevantIn(query).length === 0).map(({ id }) => id);
  report(hopeless, queries.length, 'Queries with no relevant document count as 0', 'Judge more, or remove them.');

  const relevant = [...new Set(queries.flatMap(relevantIn))];
  if (relevant.length === 0) {
    const hint = options.minGrade ? 'Lower --min-grade.' : 'Give each relevant document a grade of 1 or more.';
    throw new AlgebraError('bad_input', 'No document is judged relevant to any query.', { hint });
  }
  warnings.push(...(await checkDocuments(session, relevant, options)));
  return { queries: await markQueryRecords(session, queries, options), warnings };
}
