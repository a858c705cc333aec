import { describeStore, stateTracer } from '../describe';
import { checkClient, checkClientEqualsServer } from './checks';
import { Client } from './client';
import { Server, show } from './server';

const MOST_ROUNDS = 5;

export async function playClients({ settings, steps }, browser, log) {
  const server = new Server(log);
  const clients = ['A', 'B'].map((name) => new Client(name, { settings, server, browser, log }));
  const traceState = stateTracer(log);
  if (settings.hasPushes) server.subscribers = clients;
  for (const client of clients) await browser.run(client.page, () => client.start());

  async function run(client, code) {
    await browser.run(client.page, code);
    if (log.isTracing) traceState(client.name, describeStore(client.store, show));
    for (const each of clients) checkClient(each);
  }

  async function carry(choice, isLost) {
    const [message] = server.messages.splice(choice % server.messages.length, 1);
    if (!message) return;
    log.say(
      `${isLost ? 'the network drops' : 'delivered'}: ${message.client.name}, ${message.label}`,
    );
    await run(message.client, isLost ? message.getLost : message.arrive);
  }

  async function finishMessages() {
    while (server.messages.length && !log.hasFailed) await carry(0, false);
  }

  async function refetch(client) {
    await run(client, () => client.refetch());
    await finishMessages();
  }

  /** `stays-pending`: a few rounds of refetching, resolving and saving leave nothing dirty. */
  async function saveEverything(client) {
    // What the user took back after an unsure save may turn out to need saving.
    await refetch(client);
    for (let round = 0; client.store.isDirty() && !log.hasFailed; round++) {
      if (round === MOST_ROUNDS) return log.fail('stays-pending', `${client.name} is still dirty`);
      await refetch(client);
      await run(client, () => {
        for (const conflict of client.store.conflicts()) client.endConflict(conflict, 'local');
        client.save({ variant: 1 });
      });
      await finishMessages();
    }
  }

  for (const step of steps) {
    if (log.hasFailed) return;
    const client = clients[step.client];
    if (step.type in client) await run(client, () => client[step.type](step));
    else await carry(step.choice, step.type === 'lose');
  }
  log.say('-- refetch, keep the local side of each conflict, save');
  await finishMessages();
  for (const client of clients) await saveEverything(client);
  for (const client of clients) {
    await refetch(client);
    checkClientEqualsServer(client);
    await browser.run(client.page, () => client.store.dispose());
    server.subscribers = [];
  }
}
