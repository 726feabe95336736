/** The flags of `index`. `init` shares those for the embedder and the roles. */
import type { Command } from 'commander';
import { BUILT_IN_KINDS } from '../embed/declaration.js';
import { FIELD_TYPES, FORMATS, TOKENIZERS } from '../indexing/options.js';
import { choice, collect, positive } from './flags.js';

export function embedding(to: Command): Command {
  return to
    .optionsGroup('Embedder (openai reads OPENAI_API_KEY and OPENAI_BASE_URL):')
    .addOption(
      choice('--embedder <kind>', 'what turns text into vectors; none for keywords only', [
        ...BUILT_IN_KINDS,
        'openai',
        'transformers',
      ]),
    )
    .option('--model <name>', 'the model')
    .option('--dimensions <n>', 'the size of vector to ask for', positive)
    .addOption(
      choice('--pooling <how>', "for transformers (default: auto, the model's own)", [
        'auto',
        'mean',
        'cls',
        'last_token',
      ]),
    )
    .option('--query-prefix <text>', 'put before each search')
    .option('--document-prefix <text>', 'put before each record');
}

export function roles(to: Command): Command {
  return to
    .option('--time <name>', 'what recent, decay, earliest and latest read')
    .option('--group <name>', 'what expand and window keep within')
    .option('--position <name>', 'the place within the group');
}

export function indexFlags(command: Command): Command {
  return embedding(
    roles(
      command
        .argument(
          '[input...]',
          'CSV, TSV, JSON, Parquet, Markdown, text or source files; folders; - for standard input',
        )
        .option(
          '--glob <pattern>',
          "the files of a folder to read, such as '*.ts' or '!test/**'; may be repeated",
          collect,
        )
        .option('--include-ignored', 'also read the files of a directory that git ignores')
        .option('--follow-symlinks', 'also read symbolic links that lead outside the directory')
        .option('--table <name>', 'read this table of <db>, or of the SQLite file given as the input')
        .option('--prune', 'delete the records that a file once gave and no longer has')
        .option('--replace', 'let a record replace one with the same id that came from another input')
        .option('--refit', 'fit the lsa embedder again to all the records; needs no input')
        .option('--chunk-size <n>', 'the most characters in a chunk (default: 1200)', positive)
        .addOption(choice('--tokenizer <name>', 'how kw splits words; trigram for Chinese and Japanese', TOKENIZERS))
        .option(
          '--force',
          "replace a contract that describes other tables, or the model's name for vectors that you gave",
        )
        .optionsGroup('Fields (a name may be a path, such as metadata.title):')
        .option('--id <name>', 'the id (default: the field called id)')
        .option('--no-id', 'number the rows instead')
        .option('--text <a,b>', 'the text, or several fields to join (default: the field called text)')
        .option('--vector <name>', 'a vector that the input carries (default: vector or embedding)')
        .option('--no-vector', 'leave that field out, and embed the text')
        .option('--type <name=type>', `one of ${FIELD_TYPES.join(', ')}; may be repeated`, collect),
    )
      .optionsGroup('Reading:')
      .addOption(choice('--format <name>', "if the file's name does not say", FORMATS))
      .option('--encoding <name>', 'if it is not UTF-8, UTF-16 or Windows-1252')
      .option('--header <line>', "the line of a CSV file's header, if it is not found", positive)
      .option('--no-header', 'read the first line as a record')
      .option('--columns <a,b>', 'names for the columns of a file without a header')
      .option('--delimiter <char>', 'if it is not a comma, semicolon, tab or bar')
      .option('--quotes', 'a quoted TSV cell may span lines that look like rows')
      .option('--no-quotes', 'read quotes as ordinary characters')
      .addOption(choice('--decimal <mark>', 'settles 1,234 and 1.234', ['point', 'comma']))
      .addOption(choice('--date-order <order>', 'settles 03/04/2026', ['dmy', 'mdy']))
      .addOption(choice('--duplicates <keep>', 'which row to keep when an id repeats', ['first', 'last']))
      .option('--skip-bad-rows', 'report a bad row and go on'),
  ).option('--batch-size <n>', 'the most texts in one request (default: 256, or what the server takes)', positive);
}
