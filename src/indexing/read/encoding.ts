/** Detects the encoding of a text file with jschardet. */
import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import iconv from 'iconv-lite';

/** The encodings that are read without the option `encoding`. */
const SUPPORTED_ENCODINGS = ['utf-8', 'utf-8-sig', 'utf-16', 'windows-1252'];
/** These are candidates only so that they are not mistaken for Windows-1252. */
const OTHER_ENCODINGS = [
  'windows-1250',
  'windows-1254',
  'mac-roman',
  'cp850',
  'cp932',
  'euc-jis-2004',
  'gb18030',
  'big5hkscs',
  'cp949',
];
const NON_LATIN_ENCODINGS = ['windows-1251', 'windows-1253', 'windows-1255', 'windows-1256', 'koi8-r'];
const UNMARKED_UTF16_ENCODINGS = ['utf-16-le', 'utf-16-be'];
/** Confidences that differ by less than this are a tie, which is usual for a file with few non-ASCII bytes. */
const CONFIDENCE_TOLERANCE = 0.03;
const SAMPLE_BYTES = 16_384;
/** The context before the first non-ASCII byte. It is a multiple of 2, so that the sample starts at a UTF-16 code unit. */
const CONTEXT_BYTES = 256;

/** Reads from the first byte on which the encodings disagree. Returns undefined for a file of ASCII text. */
async function readSample(path: string): Promise<Buffer | undefined> {
  let offset = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    if (!isAscii(chunk) || chunk.includes(0)) {
      const index = offset + chunk.findIndex((byte) => byte === 0 || byte > 0x7f);
      const start = Math.max(0, index - (index % 2) - CONTEXT_BYTES);
      return buffer(createReadStream(path, { start, end: start + SAMPLE_BYTES - 1 }));
    }
    offset += chunk.length;
  }
  return undefined;
}

/** The candidates for jschardet, which on a short sample would otherwise rank an impossible one first. */
function listCandidates(sample: Buffer): string[] {
  const bytes = sample.toString('latin1');
  // UTF-16 with few NUL bytes still has more than one, and one beside each line feed.
  const nulCount = sample.filter((byte) => byte === 0).length;
  const hasStrayNul =
    8 * nulCount < sample.length && (nulCount <= 1 || (isUtf8(sample) && /(?<!\0)\n(?!\0)/.test(bytes)));
  return [
    ...SUPPORTED_ENCODINGS,
    ...OTHER_ENCODINGS,
    ...(hasStrayNul ? [] : UNMARKED_UTF16_ENCODINGS),
    // A word in another alphabet is a run of non-ASCII bytes.
    ...(/[\x80-\xff]{2}/.test(bytes) ? NON_LATIN_ENCODINGS : []),
  ];
}

/** Returns a supported encoding, as iconv-lite names it, or undefined if the file is ASCII or fits none of them. */
export async function detectEncoding(path: string): Promise<string | undefined> {
  const sample = await readSample(path);
  if (!sample) return undefined;
  const { detectAll } = await import('jschardet');
  const matches = detectAll(sample, { detectEncodings: listCandidates(sample), minimumThreshold: 0 });
  // Code pages share letters: résumé has the same bytes in Windows-1250.
  const matchesWindows1252 = (encoding: string): boolean =>
    iconv.encodingExists(encoding) &&
    !isAscii(sample) &&
    iconv.decode(sample, encoding) === iconv.decode(sample, 'windows-1252');
  return matches
    .filter(({ confidence }) => confidence >= matches[0]!.confidence - CONFIDENCE_TOLERANCE)
    .map(({ encoding }) => encoding?.toLowerCase() ?? '')
    .map((encoding) => (matchesWindows1252(encoding) ? 'windows-1252' : encoding))
    .find((encoding) => SUPPORTED_ENCODINGS.includes(encoding) || UNMARKED_UTF16_ENCODINGS.includes(encoding))
    ?.replace('-sig', '');
}
