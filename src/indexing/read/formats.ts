/** Tells a file's format from its name or its first bytes, and names the formats that cannot be read. */

import { badInput } from '../input.js';
import { option, setting } from '../option-names.js';
import { FORMATS, type InputOptions } from '../options.js';
import { headOf, type LocalFile } from './local-file.js';
import { headText, openText } from './text-file.js';

export type Format = NonNullable<InputOptions['format']>;

export const MARKDOWN = /\.(?:md|markdown|mdx)$/i;
export const DOCUMENT = /\.(?:md|markdown|mdx|txt|text|rst)$/i;
export const SOURCE_CODE =
  /\.(?:[cm]?[jt]sx?|py|rb|go|rs|java|kts?|scala|swift|c|cc|cpp|cxx|h|hpp|cs|fs|php|pl|lua|r|jl|dart|exs?|erl|hs|ml|clj|zig|sh|bash|zsh|ps1|sql|vue|svelte|s?css|proto|tf)$/i;

const ROWS: readonly (readonly [RegExp, Format])[] = [
  [/\.csv$/i, 'csv'],
  [/\.(?:tsv|tab)$/i, 'tsv'],
  [/\.json$/i, 'json'],
  [/\.(?:jsonl|ndjson)$/i, 'jsonl'],
  [/\.(?:parquet|pq)$/i, 'parquet'],
];

/** Each format that is not read: its extensions, its first bytes in hexadecimal, what it is, and what to do. */
const UNREAD: readonly (readonly [extensions: string, magic: string, what: string, hint: string | (() => string)])[] = [
  ['pdf', '255044462d', 'a PDF', 'Convert it to text or Markdown, for example with pdftotext.'],
  [
    'docx|doc|odt|rtf|epub',
    '',
    'a word processor document or e-book',
    'Convert it to Markdown, for example with pandoc.',
  ],
  ['xlsx|xlsm|xls|ods|numbers', '', 'a spreadsheet', 'Save each sheet as CSV.'],
  ['pptx|ppt|odp', '', 'a presentation', 'Export its text, or convert it to Markdown.'],
  [
    'html|htm|xhtml',
    '',
    'HTML',
    () => `Convert it to Markdown, for example with pandoc. ${setting('format', 'text')} reads it with its tags.`,
  ],
  [
    'xml|yaml|yml|toml',
    '',
    'structured text',
    () => `Convert its records to JSON. ${setting('format', 'text')} reads it as a document.`,
  ],
  ['npy|npz', '934e554d5059', 'a NumPy array', 'Write the vectors with their ids and texts to Parquet or JSON Lines.'],
  ['pkl|pickle|pt|safetensors|h5|hdf5', '', 'saved Python data', 'Write its records to Parquet or JSON Lines.'],
  ['arrow|feather|avro|orc', '4152524f5731', 'an Arrow, Avro or ORC table', 'Convert it to Parquet.'],
  ['bson', '', 'a MongoDB dump', 'Convert it to JSON with bsondump or mongoexport.'],
  [
    'db|sqlite|sqlite3',
    '53514c69746520666f726d61742033',
    'a SQLite database',
    () => `Name one of its tables with ${option('table')}.`,
  ],
  [
    'zip|tar|tgz|7z|rar|bz2|xz|zst',
    '504b0304',
    'an archive, or compressed with something other than gzip',
    'Unpack it first.',
  ],
];

export const withoutGz = (name: string): string => name.replace(/\.gz$/i, '');

/** The format of a file of records, going by its name. */
export function rowFormatOf(name: string): Format | undefined {
  return ROWS.find(([pattern]) => pattern.test(withoutGz(name)))?.[1];
}

/** A stream has no name to go by. Whatever is not plainly JSON or Markdown is tried as CSV. */
async function detectStreamFormat(file: LocalFile, encoding: string | undefined): Promise<Format> {
  const text = (await headText(await openText(file, encoding, () => undefined), 4096)).trimStart();
  if (/^\{.*\}\s*\n/.test(text)) return 'jsonl';
  if (/^(?:[[{]|```+json)/.test(text)) return 'json';
  return /^(?:#+ |---\s*\n)/.test(text) ? 'markdown' : 'csv';
}

export async function detectFormat(
  file: LocalFile,
  { format: given, encoding }: InputOptions,
  isStream: boolean,
): Promise<Format> {
  const { name, path } = file;
  const [head, bare] = [headOf(path), withoutGz(name)];
  const refuse = ([, , what, hint]: (typeof UNREAD)[number], extension = ''): never => {
    throw badInput(
      name,
      `this is ${what}${extension && ` (${extension})`}, which index does not read`,
      typeof hint === 'string' ? hint : hint(),
    );
  };
  const byName = UNREAD.find(([extensions]) => new RegExp(`\\.(?:${extensions})$`, 'i').test(bare));
  const byBytes = UNREAD.find(([, magic]) => magic && head.toString('hex', 0, 16).startsWith(magic));
  // The magic number is followed by the first field of a page header.
  const isParquet = head.toString('latin1', 0, 5) === 'PAR1\x15';
  if (byName && !isParquet && (byBytes || !given)) refuse(byName, bare.slice(bare.lastIndexOf('.')));
  if (byBytes) refuse(byBytes);
  // A Markdown file is read as Markdown under --format text too.
  if (MARKDOWN.test(bare) && (given ?? 'text') === 'text') return 'markdown';
  const named = rowFormatOf(name) ?? (DOCUMENT.test(bare) || SOURCE_CODE.test(bare) ? 'text' : undefined);
  const format = given ?? (isParquet ? 'parquet' : isStream ? await detectStreamFormat(file, encoding) : named);
  if (format) return format;
  throw badInput(
    name,
    'its name does not say what it holds',
    `Pass ${option('format')} with one of ${FORMATS.join(', ')}, or for a SQLite file, ${option('table')}.`,
  );
}
