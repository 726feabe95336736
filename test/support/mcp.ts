import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { onTestFinished } from 'vitest';
import { ALGEBRA } from './commands.js';

/** The SDK's own client, on `algebra mcp` with these arguments. */
export async function connectMcp(args: string[]) {
  const client = new Client({ name: 'test', version: '1.0.0' });
  const transport = new StdioClientTransport({ command: process.execPath, args: [ALGEBRA, 'mcp', ...args] });
  await client.connect(transport);
  onTestFinished(() => client.close());
  async function call(program: string, more = {}, options = {}) {
    const { content, isError } = await client.callTool({ name: 'algebra', arguments: { program, ...more } }, options);
    return { text: content[0].text, isError };
  }
  return { client, transport, call };
}
