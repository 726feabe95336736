/** The command init. */
import { existsSync } from 'node:fs';
import { plain } from '../../dsl/ast/constructors.js';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { writeContractFile } from '../contract/file.js';
import { contractPathOf, targetOf } from '../engines/connection-target.js';
import type { Coverage } from '../init/coverage.js';
import { inferContract } from '../init/init.js';
import type { Overrides } from '../init/overrides.js';
import { table } from '../terminal/table.js';
import { safe, toJson } from '../terminal/text.js';
import { type CommonFlags, note, say, terminalWidth } from './io.js';
import { declaredBy, type EmbedderFlags, sayNext } from './prepare.js';

export type InitFlags = CommonFlags &
  EmbedderFlags &
  Overrides & { readonly force?: boolean; readonly print?: boolean };

/** The embedder for a new contract. A contract that names no pooling means the mean, so the model's own is named. */
function embedderOf(flags: EmbedderFlags): EmbedderDeclaration | undefined {
  const embedder = declaredBy(flags);
  if (embedder?.kind === 'none') return undefined;
  return embedder?.kind === 'transformers' ? { ...embedder, pooling: embedder.pooling ?? 'auto' } : embedder;
}

const coverageText = ({ records, vectors, recordsWithoutVector, vectorsWithoutRecord }: Coverage): string =>
  `Records: ${records}, of which ${recordsWithoutVector} without a vector. Vectors: ${vectors}, of which ${vectorsWithoutRecord} without a record.`;

export async function initCommand(database: string, flags: InitFlags): Promise<void> {
  const path = flags.contract ?? contractPathOf(targetOf(database));
  if (!flags.print && !flags.force && existsSync(path))
    throw new AlgebraError('bad_option', `${path} exists already.`, {
      hint: 'Pass --force to replace it, or --print to see what init would write.',
    });

  const embedder = embedderOf(flags);
  const { contract, rows, notes, coverage, example } = await inferContract(database, flags, embedder);
  if (!flags.print) writeContractFile(path, contract);
  if (flags.json) return say(toJson({ path: flags.print ? null : path, contract, coverage, notes }));

  if (flags.print) {
    say(safe(JSON.stringify(contract, null, 2)));
    note(`note: ${coverageText(coverage)}`);
  } else {
    const listing = table(rows, ['section', 'token', 'domain', 'status'], terminalWidth());
    say(safe(`Wrote ${path}. Review it: programs can see each column that it lists.\n\n${listing}`));
    say(`\n${coverageText(coverage)}`);
  }
  for (const text of notes) note(`note: ${text}`);
  const query = embedder ? 'similar(your words)' : `centroid(${JSON.stringify(plain(example?.id ?? 'id'))})`;
  if (!flags.print) sayNext(database, `top(5, ${query})`, flags);
}
