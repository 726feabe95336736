/** One program reads one state of the database, however busy another writer is. */
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { describe, expect, onTestFinished, test } from 'vitest';
import { at, corpusOf, range } from '../../support/corpora.js';

const ROWS = range(4).map((id) => ({ id, vector: at(1 - id / 10), text: 'old', w: 1 }));

describe.each(['kernel', 'sql'])('%s', (backend) => {
  test.each(['wal', 'delete'])(
    'with a busy writer in %s mode, each of 1,000 overlapping queries sees one state',
    async (mode) => {
      const embed = async (texts) => texts.map(() => [1, 0]);
      const { run, db, path } = await corpusOf(
        backend,
        ROWS.map((row) => ({ ...row, text: '1' })),
        { embed },
      );
      db.pragma(`journal_mode = ${mode}`);
      // In each state, w is n in every row, the text is n, and the row n % 4 is the nearest.
      const writer = new Worker(
        `const db = new (require('better-sqlite3'))(${JSON.stringify(path)});
      db.pragma('synchronous = off');
      const step = db.prepare("update docs set w = :n, text = :n, vector = iif(id = :n % 4, '[1, 0]', '[0, 1]')");
      let n = 1n;
      const write = () => step.run({ n: ++n });
      write();
      setInterval(write, 1);
      require('node:worker_threads').parentPort.postMessage('writing');`,
        { eval: true },
      );
      onTestFinished(() => writer.terminate());
      await once(writer, 'message');
      const results = await Promise.all(
        range(1000).map((i) => run(`top(1, weight(w) ⊙ centroid(top(1, similar(t${i}))))`, { select: ['text'] })),
      );
      for (const { rows } of results)
        expect(rows).toEqual([{ id: rows[0].score % 4, score: rows[0].score, rank: 1, text: String(rows[0].score) }]);
      expect(new Set(results.map(({ rows }) => rows[0].score)).size).toBeGreaterThan(1);
    },
  );
});
