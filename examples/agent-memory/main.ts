/** Shows the memory at work. After `npm run build`, run `npx tsx examples/agent-memory/main.ts`. */
import { openMemory } from './memory.js';

const memory = await openMemory(':memory:');
const daysAgo = (days: number) => new Date(Date.now() - days * 86_400_000);

async function show(user: string, question: string, tag?: string) {
  const [best] = await memory.recall(user, question, tag);
  console.log(`${user}, "${question}": ${best ? `${best.text} [${best.tags?.join(', ')}]` : 'nothing'}`);
}

await show('ann', 'favourite drink');

await memory.remember('ann', 'Her favourite drink is coffee.', ['food'], daysAgo(400));
const id = await memory.remember('ann', 'Her favourite drink is now green tea.', ['food'], daysAgo(2));
await memory.remember('ann', 'She wants a quiet hotel with a drink on arrival.', ['travel'], daysAgo(10));
await memory.remember('bob', 'His favourite drink is cola.', ['food']);

await show('ann', 'favourite drink');
await show('ann', 'favourite drink', 'travel');
await show('bob', 'favourite drink');

await memory.correct(id, 'Her favourite drink is now mint tea.');
await show('ann', 'favourite drink');

console.log('forgotten:', await memory.forget('ann', 365));
await memory.close();
