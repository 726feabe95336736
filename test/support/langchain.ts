import { Embeddings } from '@langchain/core/embeddings';
import { hashEmbedding } from '../../src/index.js';
import { NO_TRACING } from './commands.js';

Object.assign(process.env, NO_TRACING);

export const vectorOf = (text: string) => Array.from(hashEmbedding(text || 'blank', 64));

/** LangChain embeddings that hash words, and record their calls. */
export class Recording extends Embeddings {
  calls = [];

  constructor(readonly model = 'recording') {
    super({});
  }

  async embedDocuments(texts: string[]) {
    this.calls.push(['documents', ...texts]);
    return texts.map(vectorOf);
  }

  async embedQuery(text: string) {
    this.calls.push(['query', text]);
    return vectorOf(text);
  }
}
