// The steps of colleagues, the network and the browser.
import { httpError } from '../network';
import { pick } from '../random';
import { show } from './rows';
import { userSteps } from './user';

export const surroundingSteps = {
  colleagueEdits(world, _tab, { name, field }) {
    const held = world.server.find(name);
    if (!held) return;
    const row = world.server.write(held.id, { ...held, [field]: world.newValue('o') });
    world.log.say(`a colleague writes ${show(row)}`);
  },

  colleagueAdds(world, _tab, { name }) {
    const row = world.addRowOnServer(name);
    world.log.say(`a colleague creates ${show(row)}`);
  },

  colleagueRemoves({ server, facts, log }, _tab, { name }) {
    const held = server.find(name);
    if (!held) return;
    log.say(`a colleague removes ${show(held)}`);
    server.write(held.id, undefined);
    const { exists } = facts.of(name).wishes;
    if (exists) exists.isMet = true;
  },

  async push(world, tab, { choice }) {
    for (const each of choice % 2 === 0 ? world.tabs : [tab]) {
      if (each.pushes.length) await world.push(each);
    }
  },

  serve({ network, server }, _tab, { choice }) {
    const request = pick(network.unserved(), choice);
    if (request) server.serve(request);
  },

  reply(world, _tab, { choice }) {
    const request = pick(world.network.requests, choice);
    if (request) return world.answer(request);
  },

  refuse({ network, server, facts }, _tab, { choice, field }) {
    const request = pick(network.unserved(), choice);
    if (!request) return;
    // A server that has taken a key never says for certain that it has not.
    const isDefinite = field === 'a' && !server.keys.has(request);
    if (!isDefinite) facts.noteDoubt(request);
    return network.fail(request, httpError(isDefinite ? 422 : 500));
  },

  lose({ network, facts }, _tab, { choice }) {
    const request = pick(network.taken(), choice);
    if (!request) return;
    facts.loseReply(request);
    return network.fail(request, new TypeError('The connection was lost'));
  },

  async reload(world, tab, { choice }) {
    await tab.flush();
    await world.browser.settle(() => !tab.hasUnflushed);
    world.log.say(`${tab.name}: flush() and reload`);
    await world.browser.hidePage(tab.page);
    await world.reopen(tab, { keepsCommits: true, requestsArrive: choice % 4 !== 0 });
  },

  crash(world, tab, { choice }) {
    world.log.say(`${tab.name} crashes, and is opened again`);
    return world.reopen(tab, { keepsCommits: choice % 2 === 1, requestsArrive: choice % 4 !== 0 });
  },

  async work({ browser }, _tab, { choice }) {
    for (let i = 0; i <= choice % 6; i++) await browser.step(1 + Math.floor(choice / 4) + i);
  },

  settle(world) {
    world.log.say('     (the tabs settle)');
    return world.settle();
  },

  toggleDisk(world) {
    if (world.browser.disk.isFull) return world.mendDisk();
    world.log.say('the disk starts failing');
    world.browser.disk.isFull = true;
  },

  /** An edit made just after a large load is kept if the tab ends a moment later, with no flush. */
  async loadBulk(world, tab, step) {
    await world.settle();
    await tab.loadBulk();
    await world.browser.wait(50);
    await userSteps.edit(world, tab, step);
    await world.browser.wait(200);
    world.log.say(`${tab.name} is killed 200 ms later, and opened again`);
    tab.unflushedWishes = [];
    await world.reopen(tab, { keepsCommits: false, requestsArrive: true });
  },
};
