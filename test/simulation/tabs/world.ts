import { describeStore, stateTracer } from '../describe';
import { Network } from '../network';
import { isBulk, timeToWriteBulk } from './bulk';
import { checkSavesStand } from './checks';
import { Facts } from './facts';
import { Server } from './server';
import { show } from './rows';
import { Tab } from './tab';

// Longer than the storage ever waits before it tries a write again.
const LONGEST_RETRY = 31_000;

/** One user's tabs in one browser, a server, and the network between them. */
export class World {
  tabs = [];
  /** For each id, the newest version that a tab has saved and flushed. */
  savedRevs = new Map();
  idsPushedLate = new Set();
  /** The ids for which a tab was told something that it could not place in time. */
  idsOfUnknownAge = new Set();
  /** Whether a tab died between a write and telling the others of it. */
  hasUntoldWrite = false;
  #valueCount = 0;
  #lastTemporaryId = 0;
  #traceState;

  constructor(settings, browser, log) {
    Object.assign(this, { settings, browser, log });
    this.facts = new Facts(settings);
    this.network = new Network(browser, log);
    this.server = new Server(this);
    this.#traceState = stateTracer(log);
    if (settings.disk === 'bulk') browser.disk.timeToWrite = timeToWriteBulk;
    if (settings.disk === 'slow') {
      browser.disk.timeToWrite = () => browser.random.oneOf([0, 20, 400]);
    }
  }

  newValue(author) {
    this.#valueCount++;
    return `${author}${this.#valueCount}`;
  }

  newTemporaryId() {
    this.#lastTemporaryId--;
    return this.#lastTemporaryId;
  }

  addRowOnServer(name) {
    return this.server.create({ name, a: this.newValue('o'), b: this.newValue('o') });
  }

  traceTabs() {
    if (!this.log.isTracing) return;
    for (const { name, store } of this.tabs) {
      this.#traceState(
        name,
        describeStore(store, show, (row) => !isBulk(row)),
      );
    }
  }

  /** Lets storage and tabs finish all that they can without the network. */
  async settle() {
    const { browser, network, tabs } = this;
    await browser.settle();
    if (browser.disk.isFull) return this.traceTabs();
    for (const tab of tabs) if (tab.hasUnflushed) await tab.flush();
    await browser.settle();
    this.traceTabs();
    checkSavesStand(this);
    if (this.settings.hasWebLocks) return;
    for (const { name, senders } of this.facts.all()) {
      if (!network.requests.some(({ row }) => row?.name === name)) senders.clear();
    }
  }

  /** Settles, and answers every request, until nothing is under way. */
  async finishRequests() {
    await this.settle();
    for (let count = 0; this.network.requests.length && !this.log.hasFailed; count++) {
      if (count > 500) return this.log.fail('livelock', 'the tabs never stop sending');
      await this.answer(this.network.requests[0]);
      await this.settle();
    }
  }

  async finishPushes() {
    for (const tab of this.tabs) {
      while (tab.pushes.length) {
        await this.push(tab);
        await this.settle();
      }
    }
  }

  answer(request) {
    this.server.serve(request);
    if (request.type !== 'list' && !request.error) request.tab.unflushedReplies.push(request);
    return this.network.deliver(request);
  }

  push(tab) {
    const { id, row, rev } = tab.pushes.shift();
    if (rev < this.server.latestRev(id)) this.#noteLatePush(id, row);
    this.log.say(`${tab.name} is pushed ${row ? show(row) : `the removal of #${id}`}`);
    return tab.run(() => (row ? tab.store.receive([{ ...row }]) : tab.store.receiveRemoved([id])));
  }

  /** Ends a tab where it stands, and opens another in its place. */
  async reopen(tab, { keepsCommits, requestsArrive }) {
    const { facts, tabs } = this;
    for (const wish of tab.unflushedWishes) wish.isWaived = true;
    for (const request of tab.unflushedReplies) facts.loseReply(request);
    for (const request of this.network.abandon(tab)) {
      if (requestsArrive) this.server.serve(request);
      facts.noteDoubt(request);
      facts.noteTakenBackInFlight(request);
      facts.loseReply(request);
      facts.loseRepliesWaitingFor(request);
    }
    if (this.browser.closePage(tab.page, keepsCommits)) this.hasUntoldWrite = true;
    tabs[tabs.indexOf(tab)] = await Tab.open(this, `${tab.name}'`);
  }

  mendDisk() {
    this.log.say(`the disk works again, and ${LONGEST_RETRY / 1000} s pass`);
    this.browser.disk.isFull = false;
    this.browser.now += LONGEST_RETRY;
    return this.settle();
  }

  /** Pushes count in the order of arrival, so a late one can make an undone value look saved. */
  #noteLatePush(id, row) {
    this.idsPushedLate.add(id);
    this.idsOfUnknownAge.add(id);
    if (!row) return;
    for (const wish of Object.values(this.facts.of(row.name).wishes)) {
      if (!['edit', 'add', 'remove'].includes(wish.act)) wish.isWaived = true;
    }
  }
}
