/** The types that `fromRecords` derives from an array, as an app's compiler sees them. */
import { expect, test } from 'vitest';
import { project } from '../support/commands.js';

const GIVEN = `import { type Corpus, fromRecords, kw, rows, similar, top, weight } from 'algebraic-retrieval/memory';
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const is = <Wanted>() => <Found>(_: Found, ..._wrong: Same<Found, Wanted> extends true ? [] : [Found]) => undefined;
interface Product {
  sku: string; title: string; price: number; kind: 'a' | 'b'; sale?: boolean; added: Date; tags: string[];
  maker: { name: string; address: { zip: number } }; score: number; embedding: Float32Array;
}
declare const products: Product[];
const shop = await fromRecords(products, { id: 'sku', text: 'title', embed: (texts) => texts.map((text) => [text.length]) });
const { R, E } = shop.operands;
const notes = await fromRecords([{ id: 1, text: 'a' }, { id: 2, text: 'b', at: '2026-01-01', n: 3 }], { types: { at: 'time' } });
const keywords = await fromRecords([{ id: 1, text: 'a' }], { embedder: { kind: 'none' } });
`;

const RIGHT = `
const filter = R.price.lt(5).and(R.tags.eq('x')).and(R.sale.eq(true)).and(R.added.gte(new Date())).and(R.maker.at('address', 'zip').gt(1));
const select = ['title', 'price', 'sale', 'tags', 'maker.name', 'source_score'] as const;
const row = (await shop.run(top(3, weight(R.price).times(filter.restrict(E.mm(similar('a'))))), { select, parse: true })).rows[0]!;
is<string>()(row.id); is<string | null>()(row.title); is<number | null>()(row.price); is<boolean | null>()(row.sale);
is<string[] | null>()(row.tags); is<string | null>()(row['maker.name']); is<number | null>()(row.source_score);
is<string | null>()((await shop.facets(rows(), ['tags'])).tags[0]!.value);
is<number>()((await notes.run(kw('a'))).rows[0]!.id);
notes.operands.R.at.gte(new Date()); notes.operands.R.n.gt(1);
await notes.upsert([{ id: 3, text: 'c' }]); await notes.delete([3]); await shop.delete(['a']);
is<number>()((await (await fromRecords([{ text: 'a' }], { id: false })).run(kw('a'))).rows[0]!.id);
is<string>()((await (await fromRecords([{ _id: 'a', text: 'a' }])).run(kw('a'))).rows[0]!.id);
const empty = await fromRecords<{ id: number; text: string; user: string }>([], { types: { user: 'text' } });
is<number>()((await empty.run(rows(empty.operands.R.user.eq('ann')))).rows[0]!.id);
const parsed = await fromRecords(JSON.parse('[]') as Record<string, unknown>[]);
await parsed.run(rows(parsed.operands.R.anything!.eq(1)), { select: ['other'] });
const untyped = await fromRecords(JSON.parse('[]') as any[]);
await untyped.run(rows(untyped.operands.R.anything!.eq(1)), { select: ['other'] });
const dated = await fromRecords([{ id: 1, text: 'a', m: { at: new Date() }, days: [new Date()], tags: ['a'] }]);
dated.operands.R.m.at('at').gte(new Date()); dated.operands.R.days.gte(new Date());
is<string[] | null>()((await dated.within('ids(1)').run(rows(), { select: ['tags'] })).rows[0]!.tags);
is<string[] | null>()((await dated.runMany(rows(), [{ select: ['tags'] }]))[0]!.rows[0]!.tags);
is<string | null>()((await dated.run(rows(), { select: ['tags'], parse: false })).rows[0]!.tags);
const plain: Corpus[] = [shop, notes, parsed, keywords];`;

const WRONG = {
  'R.prise.lt(5)': "Did you mean 'price'?",
  "R.price.eq('cheap')": "'string' is not assignable",
  'R.tags.eq(1)': "'number' is not assignable",
  'R.embedding': "Property 'embedding' does not exist",
  "keywords.operands.E.mm(similar('a'))": "'keywords.operands.E' is possibly 'undefined'",
  "shop.run(kw('a'), { select: ['nothing'] })": `'"nothing"' is not assignable`,
  "shop.upsert([{ sku: 'a' }])": 'is missing the following properties',
  "notes.delete(['1'])": "'string' is not assignable to type 'number'",
  "fromRecords(products, { txet: 'title' })": "'txet' does not exist",
};

test('columns, rows, ids and writes are typed from the records', async () => {
  const wrong = Object.keys(WRONG);
  using files = project({ 'app.ts': `${GIVEN}${wrong.join(';\n')};${RIGHT}` });
  const errors = (await files.tsc('--noEmit')).split(/^(?=app\.ts)/m);
  const firstLine = GIVEN.split('\n').length;
  expect(errors).toEqual(wrong.map((_, i) => expect.stringContaining(`app.ts(${firstLine + i},`)));
  for (const [i, said] of Object.values(WRONG).entries()) expect(errors[i]).toContain(said);
});
