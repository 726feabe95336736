/** One run of the indexer: it spools the inputs, decides the columns and the embedder, and writes the records. */

import { setImmediate } from 'node:timers/promises';
import { checkOptions } from '../api/options.js';
import { embedderFor } from '../embed/models.js';
import { rolesIn } from './contract-file.js';
import { omitCredentialFields } from './credential-fields.js';
import type { Destination } from './destination.js';
import { getHiddenColumns } from './hidden-columns.js';
import { assertNoIdConflicts } from './id-conflicts.js';
import { type Input, nameKey } from './input.js';
import { layOut } from './layout.js';
import { LsaRun, requireRefittable } from './lsa.js';
import { chooseEmbedder } from './model.js';
import { type Note, Notes } from './notes.js';
import { setting } from './option-names.js';
import { INPUT_OPTIONS, type IndexReport, type InputOptions } from './options.js';
import { refuseTakenChunks, staleIds } from './origins.js';
import { RowIds } from './row-ids.js';
import { Spool } from './spool.js';
import { hasEmbedded, readSettings } from './store.js';
import type { TransactionGate } from './transaction.js';
import { noteUnusedOptions } from './unused-options.js';
import { withModelVerification } from './verify-model.js';
import { type Counts, Writer } from './write.js';

const BATCH = 256;

export type Inputs = (note: Note, options: InputOptions) => AsyncIterable<Input> | Iterable<Input>;

export async function runIndexer(
  destination: Destination,
  inputs: Inputs,
  options: InputOptions,
  gate: TransactionGate,
): Promise<IndexReport> {
  checkOptions(options, INPUT_OPTIONS);
  const { database, fields, home } = destination;
  const notes = new Notes();
  const note = notes.add;
  const scratch = database.openScratch('');
  try {
    const { columns } = readSettings(database);
    const spool = new Spool(scratch, options, columns, fields, new RowIds(database, home), note);
    for await (const input of inputs(note, options)) await spool.read(input);
    spool.requireTextFields();
    omitCredentialFields(spool, options, columns, note);
    noteUnusedOptions(
      spool.inputs.map(({ input }) => input),
      options,
      note,
    );
    const counts = await gate.pass(() => store(destination, spool, options, note, gate));
    return { ...counts, skipped: counts.skipped + spool.skipped, notes: notes.list() };
  } finally {
    scratch.close();
  }
}

async function store(
  destination: Destination,
  spool: Spool,
  options: InputOptions,
  note: Note,
  gate: TransactionGate,
): Promise<Counts> {
  const { database, contractPath, options: indexOptions } = destination;
  const stored = readSettings(database);
  const contractFile = destination.readContract();
  refuseTakenChunks(database, spool, destination.home);
  const layout = layOut(
    spool,
    { ...stored, roles: { ...stored.roles, ...rolesIn(contractFile.operands) } },
    options,
    note,
  );
  const hiddenKeys = new Set(getHiddenColumns({ ...stored, columns: layout.columns }, contractFile).map(nameKey));
  const hiddenNames = layout.columns
    .slice(stored.columns.length)
    .flatMap(({ name }) => (hiddenKeys.has(nameKey(name)) ? name : []));
  if (hiddenNames.length > 0)
    note(`${contractPath} leaves out ${hiddenNames.join(', ')}. To let programs see them, add them to its columns.`);
  const embedder = chooseEmbedder(stored, indexOptions, spool, hasEmbedded(database), note);
  if (options.refit) requireRefittable(embedder);
  const lsa = embedder?.kind === 'lsa' ? await LsaRun.start(database, embedder.dimensions!, spool, options) : undefined;
  const settings = {
    embedder,
    columns: layout.columns,
    ...(layout.paths.length > 0 && { paths: layout.paths }),
    roles: layout.roles,
    tokenizer: indexOptions.tokenizer ?? stored.tokenizer,
  };
  const { batchSize } = indexOptions;
  const job = {
    embedder: lsa?.embedder ?? withModelVerification(embedderFor(embedder ?? undefined, indexOptions), database),
    dimensions: embedder?.dimensions,
    batchSize,
    signal: options.signal,
    beforeVectors: () => lsa?.beforeVectors(),
  };
  const writer = new Writer(
    database,
    layout,
    settings,
    stored,
    job,
    spool.inputs.map(({ input }) => input),
    options,
    note,
  );
  if (!options.replace)
    assertNoIdConflicts(database, spool, destination.home, (row, record) => writer.keepsFields(row, record));
  const patch = spool.inputs[0]?.input.patch;

  let done = 0;
  for (const batch of spool.size > 0 ? spool.batches(Math.max(BATCH, batchSize ?? 0)) : [[]]) {
    await (patch ? writer.patch(batch[0]!, patch, gate) : writer.write(batch, gate));
    // Write the contract after the first batch, so that the database is searchable even if this run is killed.
    if (done === 0) await gate.pass(() => destination.publish(options));
    done += batch.length;
    options.onProgress?.({ done, total: spool.size });
    await setImmediate();
    options.signal?.throwIfAborted();
  }
  await gate.pass(() => {
    writer.counts.deleted += prune(destination, spool, note);
    destination.publish(options);
  });
  const refitted = options.refit ? await lsa?.refit(gate) : undefined;
  if (!options.refit) lsa?.review(note);
  return { ...writer.counts, embedded: refitted ?? writer.counts.embedded };
}

/** Deletes the records that mirrored inputs no longer have, and returns how many there were. */
function prune(destination: Destination, spool: Spool, note: Note): number {
  let deleted = 0;
  for (const { input, hadBadRows } of spool.inputs) {
    const stale = staleIds(destination.database, input, spool);
    if (hadBadRows && stale.length > 0)
      note(
        `Nothing of ${input.name} was deleted, since its bad rows may be the ${stale.length} records that it seems to have lost.`,
      );
    else if (input.mirrored) deleted += destination.remove(stale);
    else if (stale.length > 0)
      note(
        `${input.name} no longer has ${stale.length} of the records that it once gave. They were kept; ${setting('prune', true)} deletes them.`,
      );
  }
  return deleted;
}
