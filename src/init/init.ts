/** Works out a contract for a database that has vectors, and tests it. It writes nothing. */
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { applyEmbedderDefaults } from '../embed/declaration.js';
import { targetOf } from '../engines/connection-target.js';
import type { Introspection } from '../engines/introspection.js';
import { introspectPostgres } from '../engines/postgres/introspection.js';
import { introspectSqlite } from '../engines/sqlite/introspection.js';
import type { Overrides } from './overrides.js';
import { type Proposal, propose } from './propose.js';
import { type Trial, tryOut } from './trial.js';

export type Inferred = Trial & Pick<Proposal, 'notes' | 'coverage' | 'example'>;

function introspect(database: string): Promise<Introspection> {
  const target = targetOf(database);
  if (target.kind === 'file') return introspectSqlite(target.path);
  if (target.kind === 'url' && target.address.engine === 'postgres') return introspectPostgres(target.address);
  throw new AlgebraError('bad_option', 'init reads SQLite and PostgreSQL.', {
    hint: 'For ClickHouse, write the contract as docs/backends.md shows.',
  });
}

function sized(embedder: EmbedderDeclaration | undefined, { E }: Proposal): EmbedderDeclaration | undefined {
  const { dimensions } = E;
  if (embedder?.dimensions && dimensions && embedder.dimensions !== dimensions) {
    const message = `--dimensions is ${embedder.dimensions}, but the vectors in ${E.relation} have ${dimensions}.`;
    throw new AlgebraError('bad_option', message, {
      hint: `Pass --dimensions ${dimensions}, or choose other vectors with --vectors or --where.`,
    });
  }
  const isSizedByVectors = embedder?.kind === 'words' || embedder?.kind === 'hash';
  return isSizedByVectors ? applyEmbedderDefaults({ dimensions, ...embedder }) : embedder;
}

export async function inferContract(
  database: string,
  overrides: Overrides = {},
  embedder?: EmbedderDeclaration,
): Promise<Inferred> {
  if (embedder?.kind === 'lsa')
    throw new AlgebraError('bad_option', 'The lsa embedder cannot have made the vectors of your own tables.', {
      hint: 'It is fitted by algebra index. To embed the text of a SQLite table, run algebra index DB --table NAME --embedder lsa.',
    });
  const db = await introspect(database);
  const proposal = await propose(db, overrides).finally(() => db.close());
  const trial = await tryOut(database, proposal, sized(embedder, proposal), overrides);
  const { notes, coverage, example } = proposal;
  if (!embedder)
    notes.push('similar(text) needs the model that made these vectors. Name it with --embedder and --model.');
  return { ...trial, notes, coverage, example };
}
