/** Decodes a contract file or a program. */
import { AlgebraError } from '../../dsl/errors/errors.js';

/** The encoding that a byte order mark declares, by its first byte. Windows PowerShell writes UTF-16 with one. */
const UTF16_BY_FIRST_BYTE: Readonly<Record<number, string>> = { 255: 'utf-16le', 254: 'utf-16be' };

/** Decodes UTF-8, or UTF-16 that has a byte order mark. Throws an error with `code` for invalid bytes. */
export function decodeText(bytes: Uint8Array, name: string, code: 'bad_contract' | 'syntax'): string {
  const encoding = UTF16_BY_FIRST_BYTE[bytes[0] ?? 0] ?? 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\ufffd')[0]?.split('\n').length;
    throw new AlgebraError(code, `${name}, line ${line}: this is not ${encoding.toUpperCase()} text.`, {
      hint: 'Save it as UTF-8.',
    });
  }
}
