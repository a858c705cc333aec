import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createClient, createCluster } from 'redis';
import { describeWith } from '../support/optional';
import { findOnPath } from '../support/programs';
import { listen } from '../support/server';

const program = findOnPath('redis-server');

export const describeWithRedis = describeWith(
  program,
  'No Redis: run "apt-get install redis-server", or "brew install redis".',
);

const SLOTS = 16_384;
const socket = { reconnectStrategy: 50 };
const ignore = () => {};

async function freePorts(count) {
  const servers = await Promise.all(Array.from({ length: count }, () => listen()));
  await Promise.all(servers.map(({ close }) => close()));
  return servers.map(({ url }) => new URL(url).port);
}

async function until(isDone) {
  while (!(await isDone())) await setTimeout(20);
}

/** A redis-server in a folder of its own, and a client that is connected to it. */
async function startServer(port, settings) {
  const url = `redis://127.0.0.1:${port}`;
  const cwd = mkdtempSync(join(tmpdir(), 'samekey-redis-'));
  const all = { port, bind: '127.0.0.1', save: '', 'enable-debug-command': 'local', ...settings };
  const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, value]);
  let server;
  const up = async () => {
    server = spawn(program, args, { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
    await new Promise((resolve, reject) => {
      server.stdout.on('data', (line) => /Ready to accept/.test(line) && resolve());
      server.on('exit', () => reject(new Error('redis-server did not start')));
    });
  };
  const down = () => server.kill('SIGKILL') && once(server, 'exit');
  await up();
  const client = await createClient({ url, socket }).on('error', ignore).connect();
  const stop = async () => {
    client.destroy();
    await down();
    rmSync(cwd, { recursive: true });
  };
  return { url, port, client, up, down, stop, signal: (name) => server.kill(name) };
}

/** One server, which keeps nothing on disk. */
export async function startRedis() {
  const [port] = await freePorts(1);
  const server = await startServer(port, {});
  return { ...server, nodes: [server] };
}

/** Masters that share the slots evenly. Each keeps its data through a kill, and serves on alone. */
export async function startCluster(size) {
  const ports = await freePorts(2 * size);
  const [clientPorts, busPorts] = [ports.slice(0, size), ports.slice(size)];
  const nodes = await Promise.all(
    clientPorts.map((port, i) =>
      startServer(port, {
        'cluster-enabled': 'yes',
        'cluster-port': busPorts[i],
        'cluster-announce-ip': '127.0.0.1',
        'cluster-require-full-coverage': 'no',
        appendonly: 'yes',
        appendfsync: 'no',
      }),
    ),
  );
  const firstSlotOf = (i) => Math.ceil((i * SLOTS) / size);
  for (const [i, { client }] of nodes.entries()) {
    await client.clusterAddSlotsRange({ start: firstSlotOf(i), end: firstSlotOf(i + 1) - 1 });
    for (let other = 0; other < i; other++) {
      await client.sendCommand([
        'CLUSTER',
        'MEET',
        '127.0.0.1',
        clientPorts[other],
        busPorts[other],
      ]);
    }
  }
  const isWhole = async ({ client }) =>
    client.isReady && /state:ok\s+cluster_slots_assigned:16384/.test(await client.clusterInfo());
  const whole = () => Promise.all(nodes.map((node) => until(() => isWhole(node))));
  await whole();

  const rootNodes = nodes.map(({ url }) => ({ url }));
  const client = await createCluster({ rootNodes, defaults: { socket } })
    .on('error', ignore)
    .connect();
  return {
    url: nodes[0].url,
    client,
    nodes,
    whole,
    async nodeOf(key) {
      const slot = await nodes[0].client.clusterKeySlot(key);
      return nodes.findLast((_, i) => firstSlotOf(i) <= slot);
    },
    async stop() {
      client.destroy();
      await Promise.all(nodes.map((node) => node.stop()));
    },
  };
}
