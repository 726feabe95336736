/** Opens a page in headless Chromium, from files that are served on loopback. The browser tests use it too. */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { buildSync } from 'esbuild';
import { chromium, type Page } from 'playwright-core';
import { ROOT } from '../fixtures/files.js';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

/** The program that CHROMIUM names, or else the one on the path. */
export function findChromium(): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const candidates = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  );
  return process.env.CHROMIUM ?? candidates.find(existsSync);
}

/** Bundles a module as an app would for a browser. It fails if anything imports a Node built-in. */
export function bundle(source: string): string {
  const stdin = { contents: source, resolveDir: ROOT };
  return buildSync({ stdin, bundle: true, minify: true, format: 'esm', platform: 'browser', write: false })
    .outputFiles[0]!.text;
}

/**
 * The server sends no headers for cross-origin isolation, so the page has no shared memory.
 *
 * @param files The text of each file, by its name. The page is `index.html`, which is empty by default.
 */
export async function inChromium<T>(
  files: Readonly<Record<string, string>>,
  use: (page: Page) => Promise<T>,
): Promise<T> {
  const executablePath = findChromium();
  if (!executablePath) throw new Error('Chromium was not found. Install it, or set CHROMIUM to its path.');
  const served = new Map(Object.entries({ 'index.html': '<!doctype html>', ...files }));
  const server = createServer(({ url = '' }, response) => {
    const body = served.get(url.slice(1));
    const type = url.endsWith('.js') ? 'text/javascript' : 'text/html';
    response.writeHead(body === undefined ? 404 : 200, { 'content-type': `${type}; charset=utf-8` }).end(body);
  });
  const browser = await chromium.launch({ executablePath, args: FLAGS });
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/index.html`);
    return await use(page);
  } finally {
    await browser.close();
    server.close();
  }
}
