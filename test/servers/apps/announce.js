import { once } from 'node:events';

/** Tells the harness where a server listens. The process ends when the harness closes its input. */
export async function announce(server) {
  if (!server.listening) await once(server, 'listening');
  process.stdin.on('end', () => process.exit()).resume();
  console.log(`Serving http://127.0.0.1:${server.address().port}`);
}
