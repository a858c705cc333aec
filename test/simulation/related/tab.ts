import * as samekey from 'samekey';
import { indexedDbStorage, persist } from 'samekey/persist';
import { checkSend } from './checks';
import { KINDS, show } from './server';

/** The app in one tab: two stores, the reference between them, and `autoSave`. */
export class Tab {
  #world;
  #persistences = [];

  static async open(world, name) {
    const tab = new Tab(world, name);
    await tab.run(() => tab.#start());
    return tab;
  }

  constructor(world, name) {
    this.#world = world;
    this.name = name;
    this.page = world.browser.openPage(name);
  }

  run(code) {
    return this.#world.browser.run(this.page, code);
  }

  /** `flush-hangs`: a flush ends without waiting for the network. */
  async flush() {
    const { browser, log } = this.#world;
    let isFlushed = false;
    await this.run(async () => {
      await Promise.all(this.#persistences.map((stored) => stored.flush()));
      isFlushed = true;
    });
    await browser.settle(() => isFlushed);
    if (!isFlushed) log.fail('flush-hangs', `a flush of ${this.name} never ended`);
  }

  receiveAll() {
    const { server } = this.#world;
    return this.run(() => {
      for (const kind of KINDS) {
        const rows = [...server[kind].values()].map((row) => ({ ...row }));
        this[kind].receive(rows, { replace: true });
      }
    });
  }

  #start() {
    const orders = this.#createStore('orders');
    const lines = this.#createStore('lines');
    Object.assign(this, { orders, lines });
    samekey.createReference(lines, 'orderId', orders);
    samekey.autoSave(
      { orders, lines },
      { orders: this.#saverFor('orders'), lines: this.#saverFor('lines') },
    );
  }

  #createStore(kind) {
    const { settings, log } = this.#world;
    const store = samekey.createStore({ identity: samekey.byFields('id') });
    if (!settings.hasStorage) return store;
    const stored = persist(store, { storage: indexedDbStorage(kind) });
    stored.errors$.subscribe((error) =>
      log.fail('storage-error', `${this.name}: ${error.message}`),
    );
    this.#persistences.push(stored);
    return store;
  }

  #saverFor(kind) {
    const { settings, browser, network, server, log, sent } = this.#world;
    const send = (type) => (row) => {
      const key = settings.hasKeys ? samekey.saveContext(row).key : undefined;
      const label = `${this.name}:${type} ${show(row)}${key ? ` key ${key.slice(0, 6)}` : ''}`;
      const request = { tab: this, kind, type, row, key, label };
      checkSend(this.#world, request);
      sent.add(row.name);
      if (browser.isOnline) return network.send(request);
      log.say(`  ${label} fails, as the browser is offline`);
      server.hasHadTrouble = true;
      return Promise.reject(new TypeError('Failed to fetch'));
    };
    return {
      create: send('create'),
      update: send('update'),
      remove: send('remove'),
      ...(settings.hasKeys && { idempotent: true }),
    };
  }
}
