/** The digests by which a later run recognises what an earlier one stored. docs/data.md describes their format. */
import { createHash } from 'node:crypto';

const DIGEST_BYTES = 16;

/** A row of `algebra_vectors`. SQL may have put a value of any type in either column. */
export interface StoredVector {
  /** See `embeddingDigest`. It is null for a vector that came with the input. */
  readonly digest: unknown;
  readonly vector: unknown;
}

export function digestOf(...parts: (string | Buffer)[]): Buffer {
  return parts
    .reduce((hash, part) => hash.update(part), createHash('sha256'))
    .digest()
    .subarray(0, DIGEST_BYTES);
}

/** The digest of a text, followed by that of its vector, which reveals a later change of the vector by SQL. */
export function embeddingDigest(text: string, vector: Buffer): Buffer {
  return Buffer.concat([digestOf(text), digestOf(vector)]);
}

/** The least and the greatest digest that an embedding of this text can have. */
export function embeddingDigestRange(text: string): [Buffer, Buffer] {
  const prefix = digestOf(text);
  return [prefix, Buffer.concat([prefix, Buffer.alloc(DIGEST_BYTES, 0xff)])];
}

/** True if the vector is the one that the embedder gave for this text. A digest of the text alone is taken on trust. */
export function isEmbeddingOf(text: string, { digest, vector }: StoredVector): boolean {
  if (!Buffer.isBuffer(digest) || !Buffer.isBuffer(vector)) return false;
  return digest.equals(digest.length === DIGEST_BYTES ? digestOf(text) : embeddingDigest(text, vector));
}
