/** Installs, with the real npm, from a registry on loopback whose replies break off. */
import { execFile, execSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';

async function install(name: string, brokenReplies: number) {
  const top = mkdtempSync(join(tmpdir(), 'algebra-registry-'));
  onTestFinished(() => rmSync(top, { recursive: true, force: true }));
  const [source, app] = ['tiny', 'app'].map((each) => {
    mkdirSync(join(top, each));
    writeFileSync(join(top, each, 'package.json'), JSON.stringify({ name: each, version: '1.0.0' }));
    return join(top, each);
  });
  execSync('npm pack --silent', { cwd: source });

  let broken = 0;
  const server = createServer(({ url, headers }, reply) => {
    if (url === '/tiny.tgz') return reply.end(readFileSync(join(source, 'tiny-1.0.0.tgz')));
    if (url !== '/tiny') return reply.writeHead(404).end('{}');
    const version = { name: 'tiny', version: '1.0.0', dist: { tarball: `http://${headers.host}/tiny.tgz` } };
    const body = JSON.stringify({ name: 'tiny', 'dist-tags': { latest: '1.0.0' }, versions: { '1.0.0': version } });
    reply.writeHead(200, { 'content-type': 'application/json', 'content-length': body.length });
    if (broken++ >= brokenReplies) return reply.end(body);
    reply.write(body.slice(0, 20), () => setTimeout(() => reply.destroy(), 50));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');

  const command = `npm install ${name} --no-audit --no-update-notifier --noproxy 127.0.0.1 --cache ${join(top, 'cache')} --registry http://127.0.0.1:${server.address().port}`;
  const script = `(await import('${new URL('../../scripts/registry.js', import.meta.url)}')).download(process.argv[1])`;
  const { stderr } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script, command], {
    cwd: app,
  }).catch((failure) => failure);
  return { stderr, installed: existsSync(join(app, 'node_modules', name)) };
}

test('an install whose connection is lost starts again', async () => {
  expect(await install('tiny', 2)).toEqual({ installed: true, stderr: expect.stringContaining('Trying again') });
});

test('it gives up when the connection is lost every time', async () => {
  expect(await install('tiny', Infinity)).toEqual({ installed: false, stderr: expect.stringContaining('on try 4') });
});

test('any other failure ends it at once', async () => {
  expect(await install('absent', 0)).toEqual({ installed: false, stderr: expect.stringMatching(/on try 1.*E404/s) });
});
