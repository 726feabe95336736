/** How errors and notes name an option: as code writes it, or under the command, as its flag. */
import { shellWord } from '../terminal/shell.js';
import type { FieldType, IndexOptions, InputOptions } from './options.js';

type Name = keyof InputOptions | keyof IndexOptions | 'embedder.model' | 'embedder.dimensions';

let namesFlags = false;

/** From now on, this process's messages name flags. Only the command calls it. */
export function nameFlags(): void {
  namesFlags = true;
}

function flagOf(name: Name): string {
  const own = name === 'types' ? 'type' : name.replace('embedder.', '');
  return own.replace(/[A-Z]/g, '-$&').toLowerCase();
}

const quoted = (text: string): string => (/^[^'\\\n]*$/.test(text) ? `'${text}'` : JSON.stringify(text));

/** `the option dateOrder`, or `--date-order`. */
export function option(name: Name): string {
  return namesFlags ? `--${flagOf(name)}` : `the option ${name}`;
}

/** Like `option`, for the start of a sentence. */
export function openingOption(name: Name): string {
  return option(name).replace(/^the/, 'The');
}

/** `dateOrder: 'dmy'`, or `--date-order dmy`. */
export function setting(name: Name, value: string | number | boolean): string {
  if (!namesFlags) {
    const written = typeof value === 'string' ? quoted(value) : value;
    return `${name}: ${name === 'embedder' ? `{ kind: ${written} }` : written}`;
  }
  if (typeof value === 'boolean') return `--${value ? '' : 'no-'}${flagOf(name)}`;
  return `--${flagOf(name)} ${shellWord(String(value))}`;
}

/** `types: { year: 'text' }`, or `--type year=text`. */
export function typeSetting(field: string, type: FieldType): string {
  if (namesFlags) return `--type ${shellWord(field)}=${type}`;
  return `types: { ${/^[a-z_$][\w$]*$/i.test(field) ? field : quoted(field)}: '${type}' }`;
}

/** How to fit the `lsa` embedder again, as the end of a sentence. */
export function refitting(): string {
  return namesFlags
    ? 'run algebra index DB --refit'
    : 'call refit() on the index, or for an array, call fromRecords again';
}
