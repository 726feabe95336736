/**
 * Two real ClickHouse servers on loopback, each with its own config file and folder, that form the cluster `pair`.
 * The clusters `second` and `cutting` are the second server alone.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const READER = { name: 'reader', password: 'p@ss/word:1' };

async function freePorts(count: number) {
  const listeners = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(listeners.map((listener) => once(listener, 'listening')));
  const ports = listeners.map((listener) => listener.address().port);
  await Promise.all(listeners.map((listener) => once(listener.close(), 'close')));
  return ports;
}

/** Each kind of limit, set to end a statement early without an error. */
const CUTTING = {
  max_rows_in_distinct: 1,
  distinct_overflow_mode: 'break',
  max_rows_to_group_by: 1,
  group_by_overflow_mode: 'any',
  max_rows_in_join: 1,
  join_overflow_mode: 'break',
  max_rows_in_set: 100,
  set_overflow_mode: 'break',
  read_overflow_mode: 'break',
  result_overflow_mode: 'break',
  sort_overflow_mode: 'break',
  timeout_overflow_mode: 'break',
  transfer_overflow_mode: 'break',
};

/** Users without a password, each with the profile of the same name. */
const PROFILES = {
  // It skips shards that are down, to show that a query of ours overrides it.
  default: { skip_unavailable_shards: 1 },
  // The first server reaches the shards of the cluster `cutting` as this user.
  shard: { max_rows_to_read: 5000, read_overflow_mode: 'break' },
  readonly1: { readonly: 1 },
  readonly2: { readonly: 2 },
  cutting: CUTTING,
  unusual: {
    distributed_group_by_no_merge: 1,
    empty_result_for_aggregation_by_empty_set: 1,
    output_format_json_quote_denormals: 1,
    output_format_json_quote_64bit_integers: 0,
    parallel_replicas_count: 2,
    parallel_replica_offset: 1,
  },
};

const elements = (values: object) =>
  Object.entries(values)
    .map(([name, value]) => `<${name}>${typeof value === 'object' ? elements(value) : value}</${name}>`)
    .join('');

const user = (profile: string, password = '') => ({
  password,
  networks: { ip: '127.0.0.1' },
  profile,
  quota: 'default',
});

const USERS = elements({
  yandex: {
    profiles: PROFILES,
    users: {
      ...Object.fromEntries(Object.keys(PROFILES).map((name) => [name, user(name)])),
      [READER.name]: user('default', READER.password),
    },
    quotas: { default: '' },
  },
});

const config = (folder: string, http: number, tcp: number, shards: number[]) => `<yandex>
  <logger><level>warning</level><log>${folder}/server.log</log></logger>
  <listen_host>127.0.0.1</listen_host><http_port>${http}</http_port><tcp_port>${tcp}</tcp_port>
  <path>${folder}/data/</path><tmp_path>${folder}/tmp/</tmp_path>
  <users_config>users.xml</users_config><mark_cache_size>5368709120</mark_cache_size>
  <timezone>Asia/Tokyo</timezone>
  <remote_servers><pair>
    ${shards.map((port) => `<shard><replica><host>127.0.0.1</host><port>${port}</port></replica></shard>`).join('')}
  </pair><second>
    <shard><replica><host>127.0.0.1</host><port>${shards[1]}</port></replica></shard>
  </second><cutting>
    <shard><replica><host>127.0.0.1</host><port>${shards[1]}</port><user>shard</user></replica></shard>
  </cutting></remote_servers>
  <rollup><default><function>max</function><retention><age>0</age><precision>60</precision></retention></default></rollup>
</yandex>`;

export async function startCluster() {
  const root = mkdtempSync(join(tmpdir(), 'algebra-cluster-'));
  const ports = await freePorts(4);
  const nodes = [0, 1].map((i) => {
    const [folder, port] = [join(root, `node${i}`), ports[i]];
    mkdirSync(folder);
    writeFileSync(join(folder, 'users.xml'), USERS);
    writeFileSync(join(folder, 'config.xml'), config(folder, port, ports[2 + i], ports.slice(2)));
    const server = spawn(process.env.CLICKHOUSE_SERVER ?? 'clickhouse-server', [`--config-file=${folder}/config.xml`], {
      cwd: folder,
      stdio: 'ignore',
    });
    const ended = new Promise((resolve) => server.on('close', resolve).on('error', resolve));
    async function execute(statement: string) {
      const response = await fetch(`http://127.0.0.1:${port}/`, { method: 'POST', body: statement });
      const text = await response.text();
      if (!response.ok) throw new Error(`${text}\n${statement.slice(0, 300)}`);
      return text;
    }
    async function stop() {
      server.kill('SIGKILL');
      await ended;
    }
    return { port, execute, stop };
  });
  async function stop() {
    await Promise.all(nodes.map((node) => node.stop()));
    rmSync(root, { recursive: true, force: true });
  }
  for (const node of nodes) {
    for (let tries = 0; !(await node.execute('select 1').catch(() => '')); tries++) {
      if (tries < 200) await sleep(100);
      else await stop().then(() => Promise.reject(new Error('clickhouse-server did not start. Is it installed?')));
    }
  }
  return { nodes, stop };
}
