import type { Input } from './input.js';
import type { Note } from './notes.js';
import { openingOption, setting } from './option-names.js';
import type { InputOptions } from './options.js';

/** The options that concern only one kind of input. */
const SCOPES: readonly (readonly [(keyof InputOptions)[], kind: string, (input: Input) => boolean])[] = [
  [['id', 'text', 'vector'], 'records, and not to the chunks of a document', ({ form }) => form !== 'chunks'],
  [['header', 'columns', 'delimiter', 'quotes'], 'CSV and TSV', ({ form }) => form === 'cells'],
  [['chunkSize'], 'Markdown, text and source code', ({ form }) => form === 'chunks'],
  [['glob'], 'folders', ({ isInFolder }) => isInFolder === true],
];

/** Reports each option that was given, and that applies to none of the inputs. */
export function noteUnusedOptions(inputs: readonly Input[], options: InputOptions, note: Note): void {
  for (const [names, kind, applies] of SCOPES) {
    for (const name of inputs.some(applies) ? [] : names.filter((each) => (options[each] ?? true) !== true)) {
      const given = options[name] === false ? setting(name, false) : openingOption(name);
      note(`${given} had no effect. It applies only to ${kind}.`);
    }
  }
}
