/** An agent's long-term memory. Each user has their own notes, which have tags, and which fade as they age. */
import { and, decay, type IndexOptions, kw, minmax, openIndex, recent, similar, sum, top } from 'algebraic-retrieval';

/** @param embed A function, an AI SDK model or LangChain embeddings. Without it, only the same words match. */
export async function openMemory(path: string, embed?: IndexOptions['embed']) {
  const index = await openIndex(path, {
    embed,
    fields: { user: 'text', tags: 'list', 'tags[]': 'text', time: 'time' },
  });
  const { R, E } = index.corpus.operands;

  return {
    async remember(user: string, text: string, tags: string[] = [], time = new Date()) {
      const id = crypto.randomUUID();
      await index.upsert([{ id, text, user, tags, time }]);
      return id;
    },

    /** The user's best three notes by meaning and by keywords. A note's score halves every 30 days. */
    async recall(user: string, question: string, tag?: string) {
      const relevance = sum(E.mm(similar(question)), minmax(kw(question)));
      const own = index.corpus.within(and(R.user.eq(user), tag === undefined ? undefined : R.tags.eq(tag)));
      return (await own.run(top(3, decay(30).times(relevance)), { select: ['text', 'tags'] })).rows;
    },

    /** The text is embedded again, and the note keeps its user and its tags. */
    correct: (id: string, text: string) => index.update(id, { text, time: new Date() }),

    /** Deletes the user's notes that are older than this, and returns how many there were. */
    forget: (user: string, days: number) => index.delete(R.user.eq(user).and(recent(days).not())),

    close: () => index.close(),
  };
}
