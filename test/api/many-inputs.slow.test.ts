/** The memory of `sum`, `max` and `⊕` does not grow with the number of their inputs. */
import { expect, test } from 'vitest';
import { project } from '../support/commands.js';

const SCRIPT = `
import { fromRecords } from 'algebraic-retrieval';
const getVector = (angle) => [Math.cos(angle), Math.sin(angle)];
const corpus = await fromRecords(Array.from({ length: 6000 }, (_, id) => ({ id, text: 'x', vector: getVector(id / 955) })));
const inputs = Array.from({ length: 300 }, (_, i) => 'E @ ' + JSON.stringify(getVector(i / 60)));
const { rows } = await corpus.run('top(1, sum(' + inputs + '))');
const fused = inputs.map((input) => 'top(6000, ' + input + ')').join(' ⊕ ');
console.log(JSON.stringify([Number(rows[0].id), await corpus.count('max(' + inputs + ')'), await corpus.count(fused)]));
await corpus.close();`;

test('300 inputs of 6,000 rows each run in a 64 MB heap', async () => {
  using app = project({ 'main.js': SCRIPT });
  const { stdout, stderr } = await app.run('main.js', { env: { NODE_OPTIONS: '--max-old-space-size=64' } });
  // The queries' mean angle is 299 / 120.
  expect(stdout.trim(), stderr).toBe(JSON.stringify([Math.round((955 * 299) / 120), 6000, 6000]));
});
