/** Rejects an input that lacks a required field at its first record, before the other records are spooled. */
import { AlgebraError, suggest } from '../../../dsl/errors/errors.js';
import { Fields, splitPath } from '../fields.js';
import { ID_FIELDS, type Input, nameKey, type RawRecord, VECTOR_FIELDS } from '../input.js';
import { lacking, namesIn } from '../missing-fields.js';
import { openingOption } from '../option-names.js';
import type { InputOptions } from '../options.js';
import type { TextFile } from './text-file.js';

interface Requirement {
  readonly option: 'text' | 'vector' | 'time' | 'group' | 'position' | 'types';
  /** Some record must have one of these fields. An error names the first. */
  readonly names: readonly string[];
}

export interface FieldSearch {
  /** The columns that the database has. It is undefined if the run has other inputs, which may have any column. */
  readonly storedColumns: readonly string[] | undefined;
  /** Without it, a requirement that the first record does not decide is left to the spool. */
  readonly rereadRecords?: () => Input['records'];
  /** Set for JSON. In any other format, each record has the fields of the first. */
  readonly jsonFile?: TextFile;
}

function listRequirements(options: InputOptions, storedColumns: FieldSearch['storedColumns']): Requirement[] {
  const textNames = [options.text ?? 'text'].flat();
  const requirements: Requirement[] = [
    options.vector
      ? { option: 'vector', names: [options.vector] }
      : { option: 'text', names: [...textNames, ...VECTOR_FIELDS] },
  ];
  if (!storedColumns) return requirements;
  const existingKeys = new Set([...storedColumns, ...ID_FIELDS].map(nameKey));
  for (const option of ['text', 'time', 'group', 'position', 'types'] as const) {
    for (const name of option === 'types' ? Object.keys(options.types ?? {}) : [options[option] ?? []].flat()) {
      // A field with a reserved name is stored with the prefix source_.
      const keys = [name, `source_${name}`, splitPath(name)?.field ?? name].map(nameKey);
      if (!keys.some((key) => existingKeys.has(key)))
        requirements.push({ option, names: [name, name.replace(/^(?:source_)+/i, '')] });
    }
  }
  return requirements;
}

function filterUnmet(requirements: readonly Requirement[], record: RawRecord): Requirement[] {
  const fields = new Fields(record.fields.map((field) => [nameKey(field[0]), field]));
  return requirements.filter(({ names }) => !names.some((name) => fields.holds(name)));
}

/** Searches the text of a JSON file for the keys, which is much faster than parsing it. False is conclusive. */
async function mayHaveKey(file: TextFile, names: readonly string[]): Promise<boolean> {
  const keys = names.map((name) => nameKey(splitPath(name)?.field ?? name));
  // Any other character may be written as an escape sequence.
  if (!keys.every((key) => /^\w+$/.test(key))) return true;
  const pattern = new RegExp(`" *(?:${keys.join('|').replaceAll('_', '[_ ]+')})(?: *"|[.[\\\\])`, 'i');
  let tail = '';
  for await (const chunk of file()) {
    if (pattern.test(tail + chunk)) return true;
    tail = chunk.slice(-1024);
  }
  return false;
}

async function findUnmetRequirement(
  first: RawRecord,
  { storedColumns, rereadRecords, jsonFile }: FieldSearch,
  options: InputOptions,
): Promise<Requirement | undefined> {
  let unmet = filterUnmet(listRequirements(options, storedColumns), first);
  const headerKeys = first.fields.map(([name]) => nameKey(name));
  // A cell under an empty header is called column_N, and only the rows that fill it have that field.
  const mayBeInLaterRow = (name: string): boolean =>
    /^column_\d+$/.test(name) || headerKeys.includes(nameKey(splitPath(name)?.field ?? name));
  for (const requirement of unmet) {
    const { names } = requirement;
    if (!(jsonFile ? await mayHaveKey(jsonFile, names) : names.some(mayBeInLaterRow))) return requirement;
  }
  if (unmet.length === 0 || !rereadRecords) return undefined;
  for await (const record of rereadRecords()) {
    options.signal?.throwIfAborted();
    unmet = filterUnmet(unmet, record);
    if (unmet.length === 0) break;
  }
  return unmet[0];
}

/** Throws if no record of `input` has a text or a vector, or a field that an option names. */
export async function assertRequiredFields(
  input: Input,
  first: RawRecord,
  search: FieldSearch,
  options: InputOptions,
): Promise<void> {
  const requirement = await findUnmetRequirement(first, search, options);
  if (!requirement) return;
  const [option, name] = [requirement.option, requirement.names[0]!];
  if (option === 'text' || option === 'vector') throw lacking(input, first, name, `--${option}`);
  const message = splitPath(name)
    ? `No record has a value at ${name}.`
    : `${openingOption(option)} names ${name}, and there is no such field.`;
  throw new AlgebraError('bad_option', message, { hint: suggest(name, namesIn(first), 'fields') });
}
