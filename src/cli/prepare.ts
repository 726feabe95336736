/** The command index, and what init shares with it. */
import { existsSync } from 'node:fs';
import type { EmbedderDeclaration } from '../../dsl/contract/declarations.js';
import { AlgebraError } from '../../dsl/errors/errors.js';
import { readEmbedder } from '../contract/read.js';
import { isBuiltIn } from '../embed/declaration.js';
import { withoutPasswords } from '../engines/address.js';
import { requireFile } from '../engines/sqlite/files.js';
import { openIndex } from '../indexing/index.js';
import { nameFlags } from '../indexing/option-names.js';
import { FIELD_TYPES, type FieldType, type IndexOptions, type InputOptions } from '../indexing/options.js';
import { shellWord } from '../terminal/shell.js';
import { safe, toJson } from '../terminal/text.js';
import { type CommonFlags, note, say } from './io.js';

export interface EmbedderFlags {
  readonly embedder?: EmbedderDeclaration['kind'];
  readonly model?: string;
  readonly dimensions?: number;
  readonly pooling?: string;
  readonly queryPrefix?: string;
  readonly documentPrefix?: string;
}

export function declaredBy({
  embedder: kind,
  model,
  dimensions,
  pooling,
  queryPrefix,
  documentPrefix,
}: EmbedderFlags): EmbedderDeclaration | undefined {
  const given = JSON.parse(JSON.stringify({ model, dimensions, pooling, queryPrefix, documentPrefix }));
  if (!kind && Object.keys(given).length === 0) return undefined;
  if (kind === undefined || isBuiltIn({ kind }) ? Object.keys(given).some((name) => name !== 'dimensions') : !model) {
    throw new AlgebraError('bad_option', 'A model needs both --embedder and --model.', {
      hint: 'Write --embedder openai --model NAME, or --embedder transformers --model NAME.',
    });
  }
  if (kind === undefined || (kind === 'none' && dimensions !== undefined))
    throw new AlgebraError('bad_option', '--dimensions needs an embedder that makes vectors.', {
      hint: 'Name one with --embedder, or leave out --dimensions.',
    });
  return readEmbedder({ kind, ...given }, 'The embedder');
}

/** `--dimensions` without `--embedder` refers to the database's built-in embedder, or else to the default one. */
async function resolveEmbedder(database: string, flags: IndexFlags): Promise<EmbedderDeclaration | undefined> {
  if (flags.embedder || flags.dimensions === undefined) return declaredBy(flags);
  let stored: EmbedderDeclaration | undefined;
  if (existsSync(database)) {
    const index = await openIndex(database, { contract: flags.contract, force: flags.force });
    try {
      stored = index.contract.embedder as EmbedderDeclaration | undefined;
    } finally {
      await index.close();
    }
  }
  return declaredBy({ ...flags, embedder: stored && isBuiltIn(stored) ? stored.kind : 'words' });
}

export function sayNext(database: string, program: string, { contract }: CommonFlags): void {
  const words = [withoutPasswords(database), program, ...(contract ? ['--contract', contract] : [])];
  say(safe(`\nNext: algebra query ${words.map(shellWord).join(' ')}`));
}

export type IndexFlags = CommonFlags &
  EmbedderFlags &
  Pick<IndexOptions, 'tokenizer' | 'force' | 'batchSize'> &
  Omit<InputOptions, 'text' | 'types' | 'columns'> & {
    readonly text?: string;
    readonly columns?: string;
    readonly type?: readonly string[];
  };

function readType(pair: string): [name: string, type: FieldType] {
  const type = FIELD_TYPES.find((each) => pair.endsWith(`=${each}`));
  if (type) return [pair.slice(0, pair.lastIndexOf('=')), type];
  throw new AlgebraError('bad_option', `--type ${pair} does not give a field and its type.`, {
    hint: `Write --type name=text. The types are ${FIELD_TYPES.join(', ')}.`,
  });
}

function showProgress(): InputOptions['onProgress'] {
  if (!process.stderr.isTTY) return undefined;
  return ({ done, total }) => {
    const indexing = done === 0 && total ? `Fitting: ${total} texts` : `Indexing: ${done} of ${total} records`;
    process.stderr.write(`\r\x1b[K${total === undefined ? `Reading: ${done} records` : indexing}`);
  };
}

/** A program to start with. Vectors that are weaker than keywords get less than an equal vote, or none. */
function firstProgram(embedder: EmbedderDeclaration | undefined): string {
  if (!embedder || ['words', 'hash', 'none'].includes(embedder.kind)) return 'top(5, kw(your words))';
  if (embedder.kind === 'lsa') return 'top(5, sum(minmax(kw(your words)), 0.5 * minmax(similar(your words))))';
  return 'top(5, kw(your words) ⊕ similar(your words))';
}

export async function indexCommand(database: string, inputs: readonly string[], flags: IndexFlags): Promise<void> {
  nameFlags();
  const { json, contract, tokenizer, force, batchSize, text, type = [], delimiter, ...rest } = flags;
  const {
    embedder: _e,
    model: _m,
    dimensions: _d,
    pooling: _p,
    queryPrefix: _q,
    documentPrefix: _t,
    ...reading
  } = rest;
  const types = Object.fromEntries(type.map(readType));
  const onProgress = showProgress();
  const onlyRefits = flags.refit && inputs.length === 0 && flags.table === undefined;
  if (onlyRefits) requireFile(database);
  const index = await openIndex(database, {
    embedder: await resolveEmbedder(database, flags),
    tokenizer,
    contract,
    force,
    batchSize,
  });
  try {
    const options = {
      ...reading,
      types,
      text: text?.split(','),
      columns: flags.columns?.split(',').map((name) => name.trim()),
      delimiter: /^(?:\\t|tab)$/.test(delimiter ?? '') ? '\t' : delimiter,
      onProgress,
    };
    const running = onlyRefits ? index.upsert([], options) : index.add(inputs, options);
    const report = await running.finally(() => onProgress && process.stderr.write('\r\x1b[K'));
    if (json) return say(toJson(report));
    const { notes, ...counts } = report;
    const { embedder, operands } = index.contract as {
      embedder?: EmbedderDeclaration;
      operands: { R: { types: object } };
    };
    say(
      safe(
        `${database}: ${Object.entries(counts)
          .map(([name, count]) => `${count} ${name}`)
          .join(', ')}.`,
      ),
    );
    say(
      safe(
        `Columns: ${Object.entries(operands.R.types)
          .map(([name, held]) => `${name} (${held})`)
          .join(', ')}.`,
      ),
    );
    if (embedder?.kind === 'words' || embedder?.kind === 'hash')
      notes.push(
        `The ${embedder.kind} embedder matches words, not meaning. To search by meaning, index a new database with --embedder and --model.`,
      );
    for (const message of notes) note(`note: ${message}`);
    sayNext(database, firstProgram(embedder), flags);
  } finally {
    await index.close();
  }
}
