import { type Corpus, operands, param, type Scored } from '../src/index.js';
import { contract, NOW, type Search } from './data.js';
import { type Contender, local } from './measure.js';

const { E } = operands(contract);

export const CONTRAST = E.mm(param('a')).minus(E.mm(param('b')).scale(0.5));

/** A program through the public `run`, with new query vectors each time. */
export function ours(
  name: string,
  corpus: Corpus<typeof contract>,
  program: Scored,
  search: (index: number) => Search,
  backend: 'kernel' | 'sql' = 'kernel',
): Contender {
  return local(name, backend === 'sql' ? 2 : 40, (index) => {
    const { a, b } = search(index);
    return async () => {
      // The clock moves, as it does for an app.
      const { rows } = await corpus.run(program, { backend, params: { a, b }, now: NOW + index });
      return { ids: rows.map(({ id }) => id), scores: rows.map(({ score }) => score) };
    };
  });
}
