#!/usr/bin/env node
/**
 * Declares the commands and their flags. Each action imports its own code when it runs, so that a command loads only
 * what it uses, and `--version` and `--help` load none of the library.
 */
// biome-ignore-all assist/source/organizeImports: the order of evaluation matters here.
// This import comes first, because it answers `--version` before Commander is evaluated.
import { version } from './version.js';

import module from 'node:module';
import { Command, CommanderError } from 'commander';
import { METRICS } from '../../dsl/contract/declarations.js';
import type { McpFlags, TypesFlags } from './agents.js';
import { type EvalFlags, evalFlags, type TuneFlags, tuneFlags } from './evaluation-flags.js';
import { choice, collect, positive } from './flags.js';
import { embedding, indexFlags, roles } from './index-flags.js';
import type { InitFlags } from './init.js';
import type { CommonFlags } from './io.js';
import type { IndexFlags } from './prepare.js';
import type { QueryFlags } from './query.js';
import type { TrackFlags } from './track.js';

module.enableCompileCache();

const wantsJson = process.argv.includes('--json');

const algebra = new Command('algebra')
  .description('Exact, composable search over your own tables.')
  .version(version)
  .exitOverride()
  .configureOutput({ outputError: () => undefined });

const ANY_DATABASE = 'a SQLite file, a postgres:// URL or a clickhouse:// URL';
const PROGRAM = 'program text, or - for standard input';

function command(name: string, description: string, database = ANY_DATABASE): Command {
  return algebra
    .command(name)
    .description(description)
    .argument('<db>', database)
    .option('--contract <file>', 'the contract (default: <db>.algebra.json)');
}

const printing = (...args: Parameters<typeof command>): Command => command(...args).option('--json', 'print JSON');

function running(name: string, description: string): Command {
  return printing(name, description)
    .addOption(choice('--backend <name>', 'where to scan', ['auto', 'kernel', 'sql']))
    .option('--param <name=JSON>', 'the value of $name; may be repeated', collect)
    .option('--now <time>', 'the moment from which recent and decay count');
}

running('query', 'run a program')
  .argument('<program>', PROGRAM)
  .option('--select <a,b>', 'columns to show (default: the text, or none with --json)')
  .option('--offset <n>', 'rows to skip')
  .option('--snippet', 'show the passage of the text that best matches the keywords')
  .option('--no-parse', 'give JSON and list columns as JSON text, and not as values')
  .option('--breakdown', 'show the value of each term, weight and fused side')
  .option('--approximate', 'on PostgreSQL, let an HNSW or IVFFlat index choose the rows')
  .addHelpText('after', "\nExample:\n  algebra query notes.db 'top(5, similar(tie order))'")
  .action(async (db: string, program: string, flags: QueryFlags) =>
    (await import('./read.js')).query(db, program, flags),
  );

printing('orient', 'list the operands, operators and columns that programs can use').action(
  async (db: string, flags: CommonFlags) => (await import('./read.js')).orient(db, flags),
);

printing('explain', "show a program's plan, rewrites and SQL")
  .argument('<program>', PROGRAM)
  .option('--param <name=JSON>', 'the value of $name; may be repeated', collect)
  .action(async (db: string, program: string, flags: QueryFlags) =>
    (await import('./read.js')).explain(db, program, flags),
  );

running('sql', "run a read-only SELECT in which algebra('…') is a table of id, score and rank")
  .argument('<select>', 'the statement, or - for standard input')
  .action(async (db: string, select: string, flags: QueryFlags) => (await import('./read.js')).sql(db, select, flags));

embedding(
  roles(
    printing('init', 'write a contract for a database that has vectors', 'a SQLite file or a postgres:// URL')
      .option('--force', 'replace the contract')
      .option('--print', 'show the contract, and write nothing')
      .optionsGroup('Choices:')
      .option('--vectors <table.column>', 'the matrix')
      .option('--key <column>', "the id in the matrix's table")
      .option('--records <table>', 'the table of records')
      .option('--records-key <column>', 'the id in that table')
      .option('--where <column=value>', 'keep only these rows, such as one collection; may be repeated', collect)
      .addOption(choice('--metric <name>', 'how vectors are compared (default: cosine)', METRICS))
      .option('--fts <name>', 'the keyword index')
      .option('--text <name>', 'the text to show: a column, or a path such as metadata.text'),
  ),
).action(async (db: string, flags: InitFlags) => (await import('./init.js')).initCommand(db, flags));

indexFlags(
  printing(
    'index',
    'build or update a corpus from files, folders or a table',
    'a SQLite file, which is created if need be',
  ),
).action(async (db: string, inputs: string[], flags: IndexFlags) =>
  (await import('./prepare.js')).indexCommand(db, inputs, flags),
);

printing('track', 'log the writes to a database, so that searches stay fast after them', 'a SQLite file')
  .option('--remove', 'take the log and its triggers out again')
  .action(async (db: string, flags: TrackFlags) => (await import('./track.js')).trackCommand(db, flags));

evalFlags(running('eval', 'measure and compare programs on judged queries')).action(
  async (db: string, programs: string[], flags: EvalFlags) =>
    (await import('./eval.js')).evalCommand(db, programs, flags),
);

tuneFlags(running('tune', "search a program's numeric parameters, and measure the gain on held-out queries")).action(
  async (db: string, program: string, flags: TuneFlags) => (await import('./tune.js')).tuneCommand(db, program, flags),
);

command('types', 'write a TypeScript module with the typed contract')
  .option('-o, --out <file>', 'where to write it (default: standard output)')
  .option('--samples', 'quote stored values in the comment of each column')
  .action(async (db: string, flags: TypesFlags) => {
    const [{ withSession }, { typesCommand }] = await Promise.all([import('./io.js'), import('./agents.js')]);
    await withSession(db, '', flags, (session) => typesCommand(session, flags));
  });

command('mcp', 'serve the corpus to a model, over MCP on standard input and output')
  .option('--allow-sql', 'also run read-only SELECTs, which can read any table')
  .option('--timeout <seconds>', 'the time limit of one call (default: 30)', positive)
  .option('--max-chars <n>', 'the longest reply (default: 12000)', positive)
  .action(async (db: string, flags: McpFlags) => (await import('./agents.js')).mcpCommand(db, flags, version));

// A reader such as `head` may close the pipe before the output ends, which is not an error.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? process.exitCode : 1));
}

/** Commander's complaint about the arguments, as an error of the library's own. */
async function usageError({ message }: CommanderError): Promise<Error> {
  const { AlgebraError } = await import('../../dsl/errors/errors.js');
  const { withoutPasswords } = await import('../engines/address.js');
  const hint = 'See algebra --help. Put a program in quotes, and after -- if it starts with a minus sign.';
  return new AlgebraError('bad_option', withoutPasswords(message.replace(/^error: /, '')), { hint });
}

try {
  await algebra.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) (await import('./io.js')).report(error, wantsJson);
  else if (error.code === 'commander.help') process.exitCode = error.exitCode && 2;
  else if (error.exitCode !== 0) (await import('./io.js')).report(await usageError(error), wantsJson);
}
