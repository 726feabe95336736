import type { Embedder, StoredEmbedding } from '../embed/embedder.js';
import { MAX_FAILURES, SAMPLE_SIZE } from '../embed/model-probe.js';
import type { SqliteDriver } from '../engines/sqlite/driver.js';
import { hasIndex } from './meta.js';

const SAMPLE_QUERY = `select text, digest, vector from algebra_vectors join algebra_records using (id)
  where digest is not null limit ${SAMPLE_SIZE}`;

/** Wraps `embedder` so that it adds no vectors to those of another model. A run that embeds nothing does not probe. */
export function withModelVerification(embedder: Embedder | undefined, database: SqliteDriver): Embedder | undefined {
  const probe = embedder?.probe;
  if (!probe?.isNeeded) return embedder;
  return {
    ...embedder!,
    async embed(texts, context) {
      if (!probe.isNeeded) return embedder!.embed(texts, context);
      const rows = hasIndex(database) ? database.prepare<StoredEmbedding>(SAMPLE_QUERY).all() : [];
      // This call comes first, so that an outage does not count against the probe's failures.
      const vectors = await embedder!.embed(texts, context);
      if (rows.length === 0) probe.markVerified();
      for (let attempt = 0; attempt < MAX_FAILURES && probe.isNeeded; attempt++)
        await probe.verify(embedder!, rows, context.signal);
      return vectors;
    },
  };
}
