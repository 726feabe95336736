import { describe, expect, test } from 'vitest';
import { corpusOf, fan } from '../support/corpora.js';
import { ENGINES, hasKeywords } from '../support/servers.js';

const S = '(E @ [1, 0])';

describe.each(ENGINES)('%s', (engine) => {
  test.runIf(hasKeywords(engine))(
    'a query sees what another connection has inserted, updated and deleted',
    async () => {
      const { ids, execute } = await corpusOf(
        engine,
        fan(3, () => ({ tag: 'x', w: 1 })),
      );
      const program = `top(2, weight(w) ⊙ (tag == "x" ▷ ${S}))`;
      expect(await ids(program)).toEqual([0, 1]);
      await execute("insert into docs values (7, '[9, 1]', 'x', 2)");
      expect(await ids(program)).toEqual([7, 0]);
      await execute("update docs set vector = '[-1, 0]' where id = 0");
      expect(await ids(program)).toEqual([7, 1]);
      await execute('update docs set w = 0 where id = 7');
      expect(await ids(program)).toEqual([1, 7]);
      await execute("update docs set tag = 'y' where id = 1");
      expect(await ids(program)).toEqual([7, 2]);
      await execute('delete from docs where id = 2');
      expect(await ids(program)).toEqual([7, 0]);
    },
  );
});
