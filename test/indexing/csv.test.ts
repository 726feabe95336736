/** A CSV file whose first line or whose bytes are not what the flags say. */
import { expect, test } from 'vitest';
import { indexFile } from '../support/index-files.js';

const columns = ['id', 'text', 'n'];

test.each(['id,body,count\na,hello there,x\nb,bye now,y\n', 'code,body,count\na,hello there,3\nb,bye now,4\n'])(
  'columns does not turn the header of %j into a record',
  async (csv) => {
    await expect(indexFile('a.csv', csv, { columns })).rejects.toMatchObject({
      message: expect.stringContaining('line 1: this line looks like a header'),
      hint: expect.stringContaining('header: 1'),
    });
    expect((await indexFile('a.csv', csv, { columns, header: 1 })).column('text')).toEqual(['hello there', 'bye now']);
  },
);

test('a first line that may be a header is refused, unless it is declared a record or is like the others', async () => {
  const rows = 'a,hello there,x\nb,bye now,y\n';
  const csv = `code,body,kind\n${rows}`;
  await expect(indexFile('a.csv', csv, { columns })).rejects.toThrow('line 1: this line looks like a header');
  expect((await indexFile('a.csv', csv, { columns, header: false })).notes).not.toContain('header');
  expect((await indexFile('a.csv', rows, { columns })).notes).not.toContain('header');
});

test.each(['t\0wo', 't\0w\0o and three', `t\0wo${' more'.repeat(50)}`])(
  'a NUL byte is named, with its line: %#',
  async (cell) => {
    await expect(indexFile('a.csv', `id,text\n1,one\n2,${cell}\n`)).rejects.toThrow('line 3: this line has a NUL byte');
  },
);
