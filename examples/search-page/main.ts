import type { Snippet } from 'algebraic-retrieval/memory';
import type { Answer, Question } from './worker.js';

const form = document.querySelector('form')!;
const statusLine = document.querySelector('[role=status]')!;
const worker = new Worker('worker.js', { type: 'module' });

function element(name: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(name);
  made.append(...children);
  return made;
}

/** A snippet gives its matches as offsets, so no text is ever read as HTML. */
function highlighted({ text, matches }: Snippet): (Node | string)[] {
  const parts = matches.flatMap(({ start, end }, i) => [
    text.slice(matches[i - 1]?.end, start),
    element('mark', text.slice(start, end)),
  ]);
  return [...parts, text.slice(matches.at(-1)?.end)];
}

function ask(): void {
  const fields = new FormData(form);
  const question: Question = {
    words: String(fields.get('words')).trim(),
    vegetarian: fields.has('vegetarian'),
    quick: fields.has('quick'),
  };
  worker.postMessage(question);
}

worker.onmessage = ({ data }: MessageEvent<Answer>) => {
  statusLine.textContent = 'error' in data ? data.error : `${data.total} found`;
  const items = ('hits' in data ? data.hits : []).map(({ title, minutes, snippet }) =>
    element(
      'li',
      element('h2', `${title}, ${minutes} minutes`),
      element('p', ...(snippet ? highlighted(snippet) : [])),
    ),
  );
  document.querySelector('ol')!.replaceChildren(...items);
};
form.oninput = ask;
form.onsubmit = (event) => event.preventDefault();
ask();
