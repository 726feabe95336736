/** The encodings that are detected, and the files that need the option encoding. */

import { writeFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { headText, openText } from '../../src/indexing/read/text-file.js';
import { failure, scratch } from '../support/corpora.js';

async function decodeFile(bytes: Uint8Array, encoding?: string) {
  const path = scratch()('a.txt');
  writeFileSync(path, bytes);
  return headText(await openText({ name: 'a.txt', path }, encoding, () => undefined), Infinity);
}

const toCsv = (text: string) => `id,text\n1,${text}\n`;
const ASCII_LINES = 'plain words\n'.repeat(20_000);

test.each([
  ['a short text', 'é'],
  ['one dash in English', 'The quick brown fox and the lazy dog – a story'],
  ['the magic number of a bitmap', 'BMW é'],
  ['a declaration of another encoding', '# coding: latin-1\né'],
  ['control and replacement characters', '\x1b[0m \ufffd'],
  ['a first character that spans two reads', `${'x'.repeat(65_535)}é`],
])('UTF-8 with %s is read', async (_, text) => {
  expect(await decodeFile(Buffer.from(text))).toBe(text);
});

test.each(['windows-1252', 'utf-16le', 'utf-16be'])('short files in %s are read', async (encoding) => {
  for (const text of [
    'é',
    'café',
    'Müller',
    '£5',
    'it’s',
    '5 €',
    'José García',
    'Ærø',
    'résumé',
    'déjà vu',
    '© 2026',
    'naïve – 20°C',
  ])
    expect(await decodeFile(iconv.encode(toCsv(text), encoding))).toBe(toCsv(text));
});

test('Windows-1252 is detected after a long ASCII prefix', async () => {
  const text = `${ASCII_LINES}“très” bon\n`;
  expect(await decodeFile(iconv.encode(text, 'windows-1252'))).toBe(text);
});

test.each([
  ['windows-1250', 'Łódź jest piękna, zażółć gęślą jaźń'],
  ['windows-1251', 'да'],
  ['shift_jis', 'こんにちは世界'],
  ['gbk', '北京'],
  ['macintosh', 'Le café est très populaire en été'],
  ['cp850', 'Die Größe der Häuser ist für uns schön'],
])('%s needs the option encoding', async (encoding, text) => {
  const bytes = iconv.encode(toCsv(text), encoding);
  expect(await failure(decodeFile(bytes))).toMatchObject({
    message: expect.stringContaining('line 2'),
    hint: expect.stringContaining('the option encoding'),
  });
  expect(await decodeFile(bytes, encoding)).toBe(toCsv(text));
});

test.each([
  ['utf-8', 'latin1'],
  ['latin1', 'utf-8'],
] as const)('%s followed by %s is refused, with the line that is not UTF-8', async (first, second) => {
  const bytes = Buffer.concat([Buffer.from(`café\r\n${ASCII_LINES}`, first), Buffer.from('café\n', second)]);
  expect((await failure(decodeFile(bytes))).message).toContain(`line ${first === 'latin1' ? 1 : 20_002}:`);
});

test.each(['# Café\n\nA naïve red fox.\0\n\n## Two\n', 'id,text\n1,é\n2,t\0w\0o and\n', 'A naïve red fox.\0'])(
  'UTF-8 with a stray NUL byte is not read as UTF-16: %#',
  async (text) => {
    expect((await failure(decodeFile(Buffer.from(text)))).message).toContain('this line has a NUL byte');
  },
);

test.each(['Привет мир, как дела\nвсе хорошо\n', 'id,text\n1,上海 data\n'])(
  'unmarked UTF-16 is read: %j',
  async (text) => {
    for (const encoding of ['utf-16le', 'utf-16be']) expect(await decodeFile(iconv.encode(text, encoding))).toBe(text);
  },
);
