/** A column that the user removed from the contract file stays hidden when the database is rebuilt. */
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { openIndex } from '../../src/index.js';
import { scratch } from '../support/corpora.js';

const VALUES = { team: 'ops', time: new Date(0), salary: 5, Salary: 5, bonus: 1, city: 'Oslo' };

/** Indexes `team`, `time` and `salary`, and then hides `salary` and deletes the database. */
async function createHiddenSalary(hasSeenColumns: boolean) {
  const path = scratch()('staff.db');
  const contractPath = `${path}.algebra.json`;
  const readContract = () => JSON.parse(readFileSync(contractPath, 'utf8'));
  /** Returns the listed columns, on which the file and the live corpus must agree. */
  async function indexFields(names: string[], options = {}) {
    const index = await openIndex(path, options);
    const fields = Object.fromEntries(names.map((name) => [name, VALUES[name]]));
    const { notes } = await index.upsert([{ id: 'a', text: 'Ann', ...fields }]);
    const { columns } = readContract().operands.R;
    expect(index.contract.operands.R.columns).toEqual(columns);
    if (!columns.includes('salary')) await expect(index.corpus.count('salary > 1')).rejects.toThrow('salary');
    await index.close();
    return { columns, notes };
  }
  await indexFields(['team', 'time', 'salary']);
  const contract = readContract();
  contract.operands.R.columns = ['text', 'team', 'time'];
  delete contract.operands.R.types.salary;
  if (!hasSeenColumns) delete contract.seenColumns;
  writeFileSync(contractPath, JSON.stringify(contract));
  rmSync(path);
  return { path, contractPath, indexFields, readContract };
}

describe.each([true, false])('a contract with seenColumns: %s', (hasSeenColumns) => {
  test.each([{}, { fields: { salary: 'integer' } }])(
    'salary stays hidden if another column is lost (%j)',
    async (options) => {
      const { indexFields, readContract } = await createHiddenSalary(hasSeenColumns);
      expect((await indexFields(['team', 'salary'], options)).columns).toEqual(['text', 'team']);
      expect(readContract().operands.R.time).toBeUndefined();
      expect((await indexFields(['team', 'time', 'salary'], options)).columns).toEqual(['text', 'team', 'time']);
    },
  );

  test.each([true, false])('salary stays hidden if it disappears and comes back (rebuilt: %s)', async (isRebuilt) => {
    const { path, indexFields } = await createHiddenSalary(hasSeenColumns);
    await indexFields(['team']);
    if (isRebuilt) rmSync(path);
    expect(await indexFields(['team', 'Salary'])).toEqual({
      columns: ['text', 'team'],
      notes: [expect.stringContaining('leaves out salary')],
    });
  });

  test('a column that is added to the file again is listed', async () => {
    const { contractPath, indexFields, readContract } = await createHiddenSalary(hasSeenColumns);
    await indexFields(['salary']);
    const contract = readContract();
    contract.operands.R.columns.push('salary');
    writeFileSync(contractPath, JSON.stringify(contract));
    expect((await indexFields(['salary'])).columns).toEqual(['text', 'salary']);
  });

  test('a new column is listed only if the file tells it from a hidden one', async () => {
    const { indexFields } = await createHiddenSalary(hasSeenColumns);
    await indexFields(['city', 'salary']);
    expect((await indexFields(['bonus'])).columns).toEqual(hasSeenColumns ? ['text', 'city', 'bonus'] : ['text']);
  });
});
