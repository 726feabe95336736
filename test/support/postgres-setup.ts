/** Starts a real PostgreSQL primary and a hot standby on loopback, in a temporary folder, for `npm run test:postgres`. */
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const PASSWORD = 's3cret';
const DEBIAN = '/usr/lib/postgresql';

/** POSTGRES_BIN names the folder of `initdb`. Debian keeps it off the path, in a folder for each version. */
function program(name: string) {
  const newest = existsSync(DEBIAN) && Math.max(...readdirSync(DEBIAN).map(Number));
  return join(process.env.POSTGRES_BIN ?? (newest ? `${DEBIAN}/${newest}/bin` : ''), name);
}

/** PostgreSQL refuses to run as root. */
function owner() {
  const idOfNobody = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return process.getuid() === 0 ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : undefined;
}

async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await once(listener.close(), 'close');
  return port;
}

export default async function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'algebra-postgres-'));
  const user = owner();
  if (user) chownSync(folder, user.uid, user.gid);
  const env = { PATH: process.env.PATH, PGPASSWORD: PASSWORD, LC_ALL: 'C' };
  const run = (command: string, args: string) =>
    execFileSync(command, args.split(' '), { cwd: folder, env, stdio: 'pipe', ...user });
  const started: string[] = [];

  async function start(name: string, settings: string) {
    const port = await freePort();
    appendFileSync(join(folder, name, 'postgresql.conf'), `port = ${port}\n${settings}\n`);
    run(program('pg_ctl'), `start --wait --pgdata ${name} --log ${name}.log`);
    started.push(name);
    return port;
  }
  function stop() {
    for (const name of started.reverse()) run(program('pg_ctl'), `stop --mode immediate --pgdata ${name}`);
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    writeFileSync(join(folder, 'password'), PASSWORD);
    run(program('initdb'), '--no-sync -E UTF8 -U ann --pwfile password --auth scram-sha-256 primary');
    const subject = '-subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1';
    run('openssl', `req -x509 -newkey rsa:2048 -nodes ${subject} -keyout primary/server.key -out primary/server.crt`);
    run('chmod', '600 primary/server.key');
    // Autovacuum commits transactions of its own, which would change the snapshots that the tests compare.
    const common = `listen_addresses = '127.0.0.1'\nunix_socket_directories = '${folder}'\nfsync = off\nautovacuum = off`;
    const primary = await start('primary', `${common}\nssl = on`);
    run(program('pg_basebackup'), `-h 127.0.0.1 -p ${primary} -U ann --checkpoint fast --no-sync -R -D standby`);
    const standby = await start('standby', 'ssl = off');
    project.provide('postgres', { folder, primary, standby, login: `ann:${PASSWORD}` });
  } catch (error) {
    stop();
    throw new Error('PostgreSQL did not start. Install it, or set POSTGRES_BIN.', { cause: error });
  }
  return stop;
}
