/**
 * Proposes a contract. Where one candidate is clearly best it is chosen, with a note. Otherwise an error lists them.
 */
import {
  type LinkDeclaration,
  type MatrixDeclaration,
  METRICS,
  type Metric,
  type RelationDeclaration,
  type Selector,
} from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import type { Introspection } from '../engines/introspection.js';
import { chooseJoin } from './choose-join.js';
import type { Finding } from './classify.js';
import {
  checkSeveralModels,
  requireKnownColumns,
  requireOneSize,
  requireSelectedRows,
  selectorOn,
} from './collections.js';
import { type Coverage, type Example, testJoin } from './coverage.js';
import type { Join } from './joins.js';
import { findKeywordIndex } from './keyword-index.js';
import { proposeLinks } from './links.js';
import { choice, type Overrides } from './overrides.js';
import { findRoles } from './roles.js';
import { isVisible, type Survey, surveyOf, type Table, typesOf } from './survey.js';
import { findVectors, type VectorColumn } from './vectors.js';

export interface Proposal {
  readonly R: RelationDeclaration & { readonly selector?: Selector };
  readonly E: MatrixDeclaration;
  readonly links: Readonly<Record<string, LinkDeclaration>>;
  readonly notes: string[];
  readonly coverage: Coverage;
  readonly example: Example | undefined;
}

const unlessEmpty = (selector: Selector): Selector | undefined =>
  Object.keys(selector).length > 0 ? selector : undefined;

/**
 * The part of `--where` that applies to the records. If the vectors' table has a column of the same name, the flag means
 * that one, and applies to the records too only where it is part of their key.
 */
function recordsSelector(survey: Survey, { records }: Join, own: Table): Selector {
  const ofVectors = records === own ? {} : selectorOn(survey, own);
  const applies = (name: string): boolean =>
    !Object.hasOwn(ofVectors, name) || records.unique.some((columns) => columns.length > 1 && columns.includes(name));
  return Object.fromEntries(Object.entries(selectorOn(survey, records)).filter(([name]) => applies(name)));
}

/** The metric of `--metric`, or else the one that a vec0 column or an index states. Undefined stands for cosine. */
function chooseMetric({ overrides, notes }: Survey, { name, table, column }: VectorColumn): Metric | undefined {
  const stated = table.columns.find((each) => each.name === column.name)?.metrics ?? [];
  if (overrides.metric || stated.length === 0 || stated.includes('cosine')) return overrides.metric;
  const supported = METRICS.filter((metric) => stated.includes(metric));
  if (supported.length > 1)
    throw choice(
      'metric',
      supported.map((metric) => `--metric ${metric}`),
    );
  if (supported.length === 0) {
    throw new AlgebraError(
      'bad_option',
      `The schema states the metric ${stated[0]} for ${name}, which is not supported.`,
      {
        hint: `To rank by another, pass --metric with one of ${METRICS.join(', ')}.`,
      },
    );
  }
  notes.push(`The metric is ${supported[0]}, as the schema states for ${name}. For another, pass --metric.`);
  return supported[0];
}

function noteCredentials({ tables, notes }: Survey, listedTables: readonly string[]): void {
  const fields = tables
    .filter(({ name }) => listedTables.includes(name))
    .flatMap(({ name, findings }) =>
      findings.flatMap(({ credentialField }) => (credentialField ? `${name}.${credentialField}` : [])),
    );
  if (fields.length > 0)
    notes.push(
      `The contract leaves out the columns that may hold credentials: ${fields.join(', ')}. To use one, add it to "columns".`,
    );
}

export async function propose(db: Introspection, overrides: Overrides): Promise<Proposal> {
  const survey = await surveyOf(db, overrides);
  const vectors = await findVectors(survey);
  const own = vectors.table;
  requireKnownColumns(survey, survey.tables);
  const requested = selectorOn(survey, own);
  await requireSelectedRows(survey, own, requested);
  const dimensions = await requireOneSize(survey, vectors, requested);

  const join = await chooseJoin(survey, vectors, requested);
  const selector = { ...requested, ...join.typeSelector };
  const { records, recordsKey } = join;
  const selectors = { vectors: selector, records: recordsSelector(survey, join, own) };
  requireKnownColumns(survey, [own, records]);
  await requireSelectedRows(survey, records, selectors.records);
  const { coverage, example } = await testJoin(survey, vectors, join, selectors);
  await checkSeveralModels(survey, vectors, selector);

  // A column called id that is never filled would only be mistaken for the key.
  const isUnusedId = ({ name, sample }: Finding): boolean => name === 'id' && sample.length === 0;
  const columns = records.findings.filter(
    (column) => column.name !== recordsKey && isVisible(column) && !isUnusedId(column),
  );
  const roles = findRoles(survey, records, columns);
  const keywords = await findKeywordIndex(survey, join, roles.text !== undefined);
  const R: Proposal['R'] = {
    kind: 'relation',
    relation: records.name,
    key: recordsKey,
    selector: unlessEmpty(selectors.records),
    columns: columns.map(({ name }) => name),
    types: typesOf(columns),
    ...roles,
    ...keywords,
    ranking: db.engine === 'postgres' && keywords.fts !== undefined ? 'bm25' : undefined,
  };
  const E: MatrixDeclaration = {
    kind: 'matrix',
    relation: own.name,
    key: join.key,
    selector: unlessEmpty(selector),
    columns: vectors.column.name,
    dimensions,
    metric: chooseMetric(survey, vectors),
    records: 'R',
  };
  const links = await proposeLinks(survey, join, own, selectors);
  noteCredentials(
    survey,
    [R, ...Object.values(links)].map(({ relation }) => relation),
  );
  return { R, E, links, notes: survey.notes, coverage, example };
}
