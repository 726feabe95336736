/** The built command, and the compiler, each in a process of its own. */
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DATA, ROOT } from '../../fixtures/files.js';

export const ALGEBRA = join(ROOT, 'dist', 'src', 'cli', 'main.js');

/** LangChain sends each run to LangSmith if one of these is set. */
export const NO_TRACING = Object.fromEntries(
  ['LANGSMITH_TRACING', 'LANGSMITH_TRACING_V2', 'LANGCHAIN_TRACING', 'LANGCHAIN_TRACING_V2'].map((name) => [name, '']),
);

export function node(
  args: string[],
  { input = '', env = {}, ...options } = {},
): Promise<{ status; stdout: string; stderr: string }> {
  return new Promise((resolve) => {
    const settings = {
      maxBuffer: 2 ** 28,
      env: { ...process.env, OPENAI_API_KEY: '', OPENAI_BASE_URL: '', ...NO_TRACING, ...env },
      ...options,
    };
    const child = execFile(process.execPath, args, settings, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => undefined).end(input);
  });
}

export const algebra = (args: string[], options = {}) => node([ALGEBRA, ...args], options);

export async function algebraJson(args: string[], options = {}) {
  const { stdout, stderr } = await algebra([...args, '--json'], options);
  return stdout ? JSON.parse(stdout) : Promise.reject(new Error(stderr));
}

/** A folder inside this package, where `import … from 'algebraic-retrieval'` finds the build. */
export function project(files: Record<string, string>) {
  mkdirSync(DATA, { recursive: true });
  const folder = mkdtempSync(join(DATA, 'project-'));
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    target: 'es2023',
    types: ['node'],
    skipLibCheck: true,
    noErrorTruncation: true,
    rootDir: '.',
  };
  for (const [name, text] of Object.entries({ 'tsconfig.json': JSON.stringify({ compilerOptions }), ...files }))
    writeFileSync(join(folder, name), text);
  return {
    folder,
    /** Compiles the files beside themselves, and returns what the compiler printed. */
    tsc: async (...flags: string[]) =>
      (
        await node([join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc'), '--pretty', 'false', ...flags], {
          cwd: folder,
        })
      ).stdout,
    run: (file: string, options = {}) => node([file], { cwd: folder, ...options }),
    [Symbol.dispose]: () => rmSync(folder, { recursive: true, force: true }),
  };
}
