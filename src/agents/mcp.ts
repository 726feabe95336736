/** `algebra mcp`: the agent tool on a stdio server. */
import { McpServer } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { type Assignment, Supervisor } from './supervisor.js';
import { INPUT, inputSchema } from './tool.js';

export async function serveMcp(assignment: Assignment, version: string): Promise<void> {
  const supervisor = new Supervisor(assignment);
  const description = await supervisor.start();
  serveStdio(() => {
    const server = new McpServer({ name: 'algebra', version });
    const config = {
      description,
      inputSchema: { '~standard': { ...INPUT['~standard'], jsonSchema: { input: inputSchema, output: inputSchema } } },
      annotations: { readOnlyHint: true },
    };
    server.registerTool('algebra', config, async (input, { mcpReq }) => {
      const { text, isError } = await supervisor.execute(input, mcpReq.signal);
      return { content: [{ type: 'text', text }], isError };
    });
    return server;
  });
  process.stdin.on('close', () => supervisor.stop());
  process.on('exit', () => supervisor.stop());
}
