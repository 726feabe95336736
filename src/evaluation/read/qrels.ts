/** Reads relevance judgements: TREC qrels, BEIR's TSV, CSV, JSON or JSON Lines. */
import { badInput, shown } from '../../indexing/input.js';
import type { Note } from '../../indexing/notes.js';
import type { Grades } from '../metrics.js';
import {
  createIdNormalizer,
  type Entries,
  entriesOf,
  idFrom,
  type ReadOptions,
  readSource,
  valuesOf,
} from './source.js';
import { filledCells, type Positions, positionsOf, readTable, type TableFormat } from './table.js';

type Role = 'query' | 'document' | 'grade';
type RawJudgement = { readonly place: string } & Readonly<Record<Role, unknown>>;

const FORMAT: TableFormat<Role> = {
  names: {
    query: ['queryid', 'qid', 'topicid', 'questionid', 'topic', 'query', 'querytext', 'question', 'q'],
    document: ['docid', 'documentid', 'corpusid', 'docno', 'passageid', 'pid', 'did', 'doc', 'document', 'id'],
    grade: ['relevance', 'grade', 'rel', 'label', 'judgement', 'judgment', 'rating', 'relevant', 'score'],
  },
  isHeader: (positions) => Object.keys(positions).length > 1,
  // TREC's own files mix spaces and tabs.
  isSpaced: (line) => /^\s*\S+\s+(?:Q?0|[\d.]+)\s+\S+\s+\S+\s*$/i.test(line) || !/[\t,;|]/.test(line),
  splitOnSpaces: (line) => line.split(/\s+/),
};

/** The columns of a file that has no header, by their number. With four, the second is TREC's unused iteration. */
const LAYOUTS: Readonly<Record<number, Positions<Role>>> = {
  2: { query: 0, document: 1 },
  3: { query: 0, document: 1, grade: 2 },
  4: { query: 0, document: 2, grade: 3 },
};

/** The number of columns in a TREC run, which is easily given in place of the judgements. */
const RUN_COLUMNS = 6;

const COLUMNS_HINT = 'Write lines of "query 0 document grade", or put a header such as query_id,doc_id,grade first.';

const WORDS: ReadonlyMap<string, number> = new Map([
  ['true', 1],
  ['yes', 1],
  ['false', 0],
  ['no', 0],
]);

/** Every pair of a file that has no grades is relevant. That is wrong if a column with an unknown name holds the grades. */
function assertNoUnnamedGrade(place: string, fields: Entries['fields']): void {
  const knownNames = { known: [...FORMAT.names.query, ...FORMAT.names.document, 'iteration', 'iter', 'q0'] };
  const [name] =
    fields.find(
      ([name, value]) =>
        name !== '' &&
        positionsOf([name], knownNames).known === undefined &&
        /^(?:[-+]?\d{1,3}(?:[.,]\d+)?|true|false|yes|no|(?:not? ?|ir|non-?)?relevant)$/i.test(String(value)),
    ) ?? [];
  if (name === undefined) return;
  throw badInput(
    place,
    `no column is called grade, relevance or score, and ${shown(name)} may hold the grades`,
    'Rename it to grade. If every pair is relevant, remove it.',
  );
}

function* rowsIn(path: string, text: string, note: Note): Generator<RawJudgement> {
  const { header, rows } = readTable(path, text, FORMAT, note);
  const width = rows[0] && filledCells(path, rows[0]).length;
  const positions = header?.positions ?? LAYOUTS[width ?? 0];
  const unnamed = header && (['query', 'document'] as const).find((role) => header.positions[role] === undefined);
  if (unnamed) throw badInput(path, `the header names no column for the ${unnamed}`, COLUMNS_HINT);
  if (header && rows[0] && header.positions.grade === undefined)
    assertNoUnnamedGrade(
      path,
      header.cells.map((name, i) => [name, rows[0]!.cells[i]]),
    );
  for (const row of rows) {
    const place = `${path}, line ${row.line}`;
    const cells = filledCells(path, row, header?.cells);
    if (!positions && width === RUN_COLUMNS)
      throw badInput(place, 'this looks like a TREC run, and not like judgements', COLUMNS_HINT);
    if (!positions)
      throw badInput(place, `a row of ${width} ${width === 1 ? 'cell' : 'cells'} is not a judgement`, COLUMNS_HINT);
    if (!header && cells.length !== width)
      throw badInput(place, `the row has ${cells.length} cells, and the first has ${width}`, COLUMNS_HINT);
    const { query, document, grade } = positions;
    yield { place, query: cells[query!], document: cells[document!], grade: grade === undefined ? 1 : cells[grade] };
  }
}

/** The judgements of `{ query: { document: grade } }`, or of `{ query: [relevant documents] }`. */
function* nestedIn({ place: whole, fields }: Entries): Generator<RawJudgement> {
  for (const [query, judged] of fields) {
    const place = `${whole}, query ${shown(query)}`;
    const grades = Array.isArray(judged) ? judged.map((document) => [document, 1]) : entriesOf(judged);
    const hint = 'Give each query an object of grades by document id, or a list of the relevant ids.';
    if (!grades) throw badInput(place, `${shown(judged)} is not a set of judgements`, hint);
    for (const [document, grade] of grades) yield { place, query, document, grade };
  }
}

function* recordsIn(records: readonly Entries[]): Generator<RawJudgement> {
  for (const [i, record] of records.entries()) {
    const { place, fields } = record;
    const values = valuesOf(record, FORMAT.names);
    const { query, document } = values;
    if (records.length === 1 && (query === undefined || typeof query === 'object')) return yield* nestedIn(record);
    if (i === 0 && !('grade' in values)) assertNoUnnamedGrade(place, fields);
    yield { place, query, document, grade: 'grade' in values ? values.grade : 1 };
  }
}

function gradeFrom(place: string, value: unknown): number {
  const text = ['string', 'number', 'boolean'].includes(typeof value)
    ? String(value).normalize('NFKC').trim().toLowerCase()
    : '';
  // A grade is small, so a comma in it is a decimal mark. A spreadsheet may write the minus sign as U+2212.
  const number = text.replace(/,(?=\d\d?$)/, '.').replace('\u2212', '-');
  const grade =
    WORDS.get(text) ?? (/^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/.test(number) ? Number(number) : Number.NaN);
  if (Number.isFinite(grade)) return grade;
  const hint = `A grade is a number, such as 0 for not relevant, 1 for relevant and 2 for highly relevant. ${COLUMNS_HINT}`;
  throw badInput(place, `${shown(value)} is not a grade`, hint);
}

/** The grades of each query's documents, by query id. */
export async function readQrels(given: unknown, options: ReadOptions): Promise<Map<string, Grades>> {
  const { note } = options;
  const source = await readSource('qrels', given, options);
  const name = typeof given === 'string' ? given : 'The option qrels';
  const qrels = new Map<string, Map<string, number>>();
  const blank: string[] = [];
  const judgements = [...(typeof source === 'string' ? rowsIn(name, source, note) : recordsIn(source))];
  const normalizeQueryId = createIdNormalizer(judgements.map(({ query }) => query));
  for (const raw of judgements) {
    const query = normalizeQueryId(idFrom(raw.place, 'query id', raw.query));
    const document = idFrom(raw.place, 'document id', raw.document);
    if (raw.grade == null || raw.grade === '') {
      blank.push(raw.place);
      continue;
    }
    const grade = gradeFrom(raw.place, raw.grade);
    const grades = qrels.get(query) ?? new Map<string, number>();
    if ((grades.get(document) ?? grade) !== grade) {
      const problem = `the document ${shown(document)} already has the grade ${grades.get(document)} for the query ${shown(query)}`;
      throw badInput(raw.place, problem, 'Keep one judgement for each pair.');
    }
    qrels.set(query, grades.set(document, grade));
  }
  if (blank.length > 0)
    note(
      `${blank[0]} has no grade, and counts as not judged${blank.length > 1 ? `, as do ${blank.length - 1} more` : ''}.`,
    );
  if (qrels.size === 0) throw badInput(name, 'there are no judgements', COLUMNS_HINT);
  return qrels;
}
