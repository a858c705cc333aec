import { httpError } from '../network';
import { pick } from '../random';
import { checkServer } from './checks';
import { KINDS } from './server';
import { Tab } from './tab';
import { userSteps } from './user';
import { World } from './world';

const PAUSES = [100, 600, 600, 2000, 6000];
// Longer than any backoff.
const LONG_PAUSE = 120_000;
const MOST_ROUNDS = 10;

const surroundingSteps = {
  wait({ browser, log }, _tab, { choice }) {
    const pause = pick(PAUSES, choice);
    log.say(`${pause} ms pass`);
    return browser.wait(pause);
  },

  serve({ network, server }, _tab, { choice }) {
    const request = pick(network.unserved(), choice);
    if (request) server.serve(request);
  },

  reply(world, _tab, { choice }) {
    const request = pick(world.network.requests, choice);
    if (request) return world.answer(request);
  },

  refuse(world, _tab, { choice }) {
    const request = pick(world.network.unserved(), choice);
    // A server that has taken a key never says for certain that it has not.
    if (request) return world.fail(request, httpError(world.server.keys.has(request) ? 502 : 503));
  },

  lose(world, _tab, { choice }) {
    const request = pick(world.network.taken(), choice);
    if (request) return world.fail(request, new TypeError('The connection was lost'));
  },

  toggleNetwork({ browser, log }) {
    log.say(`the browser goes ${browser.isOnline ? 'offline' : 'online'}`);
    return browser.setOnline(!browser.isOnline);
  },

  async work({ browser }, _tab, { choice, otherChoice }) {
    for (let i = 0; i <= choice % 8; i++) await browser.step(1 + otherChoice + i);
  },

  async reload(world, tab, { choice }) {
    world.log.say(`${tab.name} reloads`);
    await world.browser.hidePage(tab.page);
    await world.reopen(tab, { keepsCommits: true, requestsArrive: choice % 4 !== 0 });
  },

  crash(world, tab, { choice }) {
    world.log.say(`${tab.name} crashes, and is opened again`);
    return world.reopen(tab, { keepsCommits: choice % 2 === 1, requestsArrive: choice % 4 !== 0 });
  },
};

export async function playRelated({ settings, steps }, browser, log) {
  const world = new World(settings, browser, log);
  for (const name of 'ABC'.slice(0, settings.tabs)) {
    world.tabs.push(await Tab.open(world, name));
    await browser.settle();
  }
  await world.tabs[0].receiveAll();
  await world.settle();
  for (const step of steps) if (!log.hasFailed) await take(world, step);
  if (!log.hasFailed) await letAutoSaveFinish(world);
  checkServer(world);
}

/** The user acts on settled tabs, and each act is flushed. Saves and replies race with all else. */
async function take(world, step) {
  const tab = world.tabs[step.tab];
  if (step.type in userSteps) {
    await world.settle();
    if (world.log.hasFailed) return;
    await tab.run(() => userSteps[step.type](world, tab, step));
    await tab.flush();
  } else {
    await surroundingSteps[step.type](world, tab, step);
  }
  world.traceTabs();
}

async function letAutoSaveFinish(world) {
  const { browser, network, tabs, log } = world;
  log.say('-- the network works, and time passes');
  if (!browser.isOnline) await browser.setOnline(true);
  const isDirty = () => tabs.some((tab) => KINDS.some((kind) => tab[kind].isDirty()));
  for (let round = 0; round < MOST_ROUNDS && !log.hasFailed; round++) {
    await browser.wait(LONG_PAUSE);
    for (let count = 0; network.requests.length && !log.hasFailed; count++) {
      if (count > 500) return log.fail('livelock', 'the tabs never stop sending');
      await world.answer(network.requests[0]);
      await browser.settle();
    }
    await world.settle();
    if (!isDirty() && network.requests.length === 0) return;
  }
}
