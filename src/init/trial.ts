/**
 * Opens a proposed contract and runs programs on it before it is written. A fault in the vectors, or in something that a
 * flag asked for, is an error. A link or a keyword index that `init` guessed and that does not work is left out.
 */
import { plain } from '../../dsl/ast/constructors.js';
import { type EmbedderDeclaration, type LooseContract, ROLES } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { printField } from '../../dsl/text/print.js';
import type { Corpus } from '../api/corpus.js';
import { open } from '../api/open.js';
import type { OrientRow } from '../orient/orient.js';
import type { Example } from './coverage.js';
import { isCredentialName } from './credentials.js';
import type { Overrides } from './overrides.js';
import type { Proposal } from './propose.js';

export interface Trial {
  readonly contract: LooseContract;
  /** What `orient` says of the contract's operands and columns. */
  readonly rows: readonly OrientRow[];
}

/** Another row may point the same way as the example, and then outscore it by a rounding error. */
const ROUNDING = 1e-6;

async function requireOwnVectorFindsRow(
  corpus: Corpus,
  { E, notes }: Proposal,
  { id, vector }: Example,
): Promise<void> {
  const options = { params: { q: vector } };
  const best = await corpus.run('top(1, E @ $q)', options);
  const [own] = (await corpus.run(`ids(${JSON.stringify(plain(id))}) ▷ E @ $q`, options)).rows;
  notes.push(...best.warnings.map(({ message, hint }) => `${message} ${hint}`));
  // Under the dot product, a longer vector can outscore the query's own.
  if (own && (E.metric === 'dot' || own.score >= best.rows[0]!.score - ROUNDING)) return;
  throw new AlgebraError(
    'bad_data',
    `A search for the vector of row ${JSON.stringify(plain(id))} does not find that row.`,
    {
      hint: `${E.relation}.${E.key} must give each row the same id whenever it is read. Name another column with --key.`,
    },
  );
}

async function requireRoles(corpus: Corpus, { R, coverage }: Proposal, overrides: Overrides): Promise<void> {
  for (const role of ROLES.filter((each) => overrides[each] !== undefined)) {
    const isPath = !R.columns!.includes(R[role]!);
    if (isPath && coverage.records > 0 && (await corpus.count(`${printField(R[role]!)} is not null`)) === 0) {
      throw new AlgebraError('bad_option', `--${role} names ${R[role]}, which no record has.`, {
        hint: 'Run init without the flag, and algebra orient then lists the paths that occur.',
      });
    }
  }
  // This reads every time, and fails with the row's id if one cannot be read.
  if (overrides.time !== undefined) await corpus.count('recent(1)');
}

/** The proposal without the guesses that `orient` finds inert, or undefined if there are none. */
function withoutInert(proposal: Proposal, rows: readonly OrientRow[], overrides: Overrides): Proposal | undefined {
  const { R, links, notes } = proposal;
  const inert = rows.filter(({ status }) => status !== 'ok');
  const operand = inert.find(({ section }) => section === 'relation' || section === 'matrix');
  if (operand) {
    throw new AlgebraError('bad_data', `${operand.token}, which would be ${operand.domain}, is ${operand.status}.`, {
      hint: 'Choose other columns with --vectors, --key and --records.',
    });
  }
  const keywords = R.fts === undefined ? undefined : inert.find(({ token }) => token.startsWith('kw('));
  if (keywords && overrides.fts !== undefined) {
    throw new AlgebraError('bad_option', `With --fts ${overrides.fts}, kw would be ${keywords.status}.`, {
      hint: `Name a keyword index that has a row for each record of ${R.relation}, or leave the flag out.`,
    });
  }
  if (keywords) {
    notes.push(`${R.fts} is left out, because kw would be ${keywords.status}.`);
    return { ...proposal, R: { ...R, fts: undefined, ftsKey: undefined, ranking: undefined } };
  }
  const statuses = rows.filter(({ section }) => section === 'link').map(({ status }) => status);
  const working = Object.entries(links).filter(([name], i) => {
    if (statuses[i] !== 'ok') notes.push(`The link ${name} is left out, because it would be ${statuses[i]}.`);
    return statuses[i] === 'ok';
  });
  return working.length < statuses.length ? { ...proposal, links: Object.fromEntries(working) } : undefined;
}

/** A flag may have listed a column with credentials, and `orient` may find a path that the sample of `init` lacked. */
function redactCredentials(row: OrientRow): OrientRow {
  const hasSecretValues = row.section === 'column' && isCredentialName(row.token) && row.domain.includes('"');
  return hasSecretValues ? { ...row, domain: 'may hold credentials, which programs can read' } : row;
}

export async function tryOut(
  database: string,
  proposal: Proposal,
  embedder: EmbedderDeclaration | undefined,
  overrides: Overrides,
): Promise<Trial> {
  const { R, E, links, example } = proposal;
  const contract: LooseContract = JSON.parse(JSON.stringify({ embedder, operands: { R, E, ...links } }));
  const corpus = await open(database, contract);
  let reduced: Proposal | undefined;
  try {
    const rows = await corpus.orient();
    reduced = withoutInert(proposal, rows, overrides);
    if (!reduced) {
      if (example) await requireOwnVectorFindsRow(corpus, proposal, example);
      await requireRoles(corpus, proposal, overrides);
      return {
        contract,
        rows: rows
          .map(redactCredentials)
          .filter(({ section }) => ['relation', 'matrix', 'link', 'column'].includes(section)),
      };
    }
  } finally {
    await corpus.close();
  }
  return tryOut(database, reduced, embedder, overrides);
}
