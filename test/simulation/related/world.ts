import { describeStore, stateTracer } from '../describe';
import { Network } from '../network';
import { checkTabs } from './checks';
import { KINDS, Server, show } from './server';
import { Tab } from './tab';

/** One user's tabs, each with orders and lines, a server, and the network between them. */
export class World {
  tabs = [];
  wanted = new Map([
    ['order0', { text: 'x0' }],
    ['line0', { text: 'x0', order: 'order0' }],
  ]);
  /** The names of the rows that have been handed to a saver. */
  sent = new Set();
  #lastNumber = 0;
  #traceState;

  constructor(settings, browser, log) {
    Object.assign(this, { settings, browser, log });
    this.network = new Network(browser, log);
    this.server = new Server(log);
    this.#traceState = stateTracer(log);
  }

  newNumber() {
    this.#lastNumber++;
    return this.#lastNumber;
  }

  traceTabs() {
    if (!this.log.isTracing) return;
    for (const tab of this.tabs) {
      this.#traceState(
        tab.name,
        KINDS.flatMap((kind) => describeStore(tab[kind], show)),
      );
    }
  }

  async settle() {
    await this.browser.settle();
    if (this.settings.hasStorage) for (const tab of this.tabs) await tab.flush();
    await this.browser.settle();
    this.traceTabs();
    checkTabs(this);
  }

  answer(request) {
    this.server.serve(request);
    return this.network.deliver(request);
  }

  fail(request, error) {
    this.server.hasHadTrouble = true;
    return this.network.fail(request, error);
  }

  /** Ends a tab where it stands, and opens another in its place. */
  async reopen(tab, { keepsCommits, requestsArrive }) {
    for (const request of this.network.abandon(tab)) {
      if (requestsArrive) this.server.serve(request);
      this.server.hasHadTrouble = true;
    }
    this.browser.closePage(tab.page, keepsCommits);
    this.tabs[this.tabs.indexOf(tab)] = await Tab.open(this, `${tab.name}'`);
  }
}
