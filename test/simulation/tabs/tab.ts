import { byFields, createCache, createHistory, createStore } from 'samekey';
import { indexedDbStorage, persist } from 'samekey/persist';
import { bulkRows, isBulk } from './bulk';
import { policyFor } from './conflicts';
import { nameIn, show } from './rows';

/** The app in one tab: a store, its cache, history and storage, and a list of all rows. */
export class Tab {
  /** The server's news that has not reached this tab yet. */
  pushes = [];
  /** The wishes made here, and the replies heard here, that no flush has vouched for yet. */
  unflushedWishes = [];
  unflushedReplies = [];
  savesUnderWay = 0;
  /** What the query last emitted. */
  listed = [];
  #world;

  static async open(world, name) {
    const tab = new Tab(world, name);
    await tab.run(() => tab.#start());
    return tab;
  }

  constructor(world, name) {
    this.#world = world;
    this.name = name;
    this.page = world.browser.openPage(name, world.settings);
  }

  get hasUnflushed() {
    return this.unflushedWishes.length > 0 || this.unflushedReplies.length > 0;
  }

  run(code) {
    return this.#world.browser.run(this.page, code);
  }

  rows() {
    const rows = this.store.toArray();
    return this.#world.settings.disk === 'bulk' ? rows.filter((row) => !isBulk(row)) : rows;
  }

  rowsNamed(name) {
    return this.rows().filter((row) => row.name === name);
  }

  /** All that tabs at rest must agree on. A star marks a dirty row, and a minus a removed one. */
  picture() {
    const { store } = this;
    const parts = [
      ...this.rows().map((row) => `${show(row)}${store.isDirty(row.id) ? '*' : ''}`),
      ...store.pending().removed.map(({ name, id }) => `-${name}#${id}`),
      ...store.conflicts().map((conflict) => `${conflict.kind}:${nameIn(conflict)}`),
    ];
    return `[${parts.sort().join(' ')}]`;
  }

  /** Starts a flush. Once it resolves, what the tab has done so far must survive anything. */
  flush() {
    const wishes = [...this.unflushedWishes];
    const replies = [...this.unflushedReplies];
    const vouch = () => {
      this.unflushedWishes = this.unflushedWishes.filter((wish) => !wishes.includes(wish));
      this.unflushedReplies = this.unflushedReplies.filter((reply) => !replies.includes(reply));
      const { savedRevs } = this.#world;
      for (const { id, rev } of replies) savedRevs.set(id, Math.max(rev, savedRevs.get(id) ?? rev));
    };
    // A flush that fails promises nothing, and its error is judged on `errors$`.
    return this.run(() => (this.stored ? this.stored.flush().then(vouch, () => {}) : vouch()));
  }

  refetch() {
    this.#world.log.say(`${this.name}: refetch()`);
    return this.run(() => this.query.refetch().catch(() => {}));
  }

  loadBulk() {
    this.#world.log.say(`${this.name} loads the large list`);
    return this.run(() => {
      this.bulk ??= this.cache.query('bulk', async () => bulkRows());
      this.bulk.items$.subscribe();
    });
  }

  #start() {
    const { settings, network } = this.#world;
    this.store = createStore({
      identity: byFields('id'),
      version: settings.hasVersions ? (row) => row.rev ?? -1 : undefined,
      onConflict: policyFor(this.#world, this),
    });
    this.cache = createCache(this.store, { ttl: Infinity, retry: 0 });
    if (settings.hasStorage) this.#persist();
    this.history = createHistory(this.store);
    const list = () => network.send({ tab: this, type: 'list', label: `${this.name}:list` });
    const isListed = (row) => !isBulk(row);
    const replace = settings.disk === 'bulk' ? isListed : true;
    this.query = this.cache.query('all', list, { replace, includes: isListed });
    this.query.items$.subscribe((items) => {
      this.listed = items;
    });
  }

  /** `storage-error`: the storage reports nothing but a disk that really fails. */
  #persist() {
    const { settings, log } = this.#world;
    this.stored = persist(this.store, { storage: indexedDbStorage('app'), cache: this.cache });
    this.stored.errors$.subscribe((error) => {
      const isExpected = settings.disk === 'failing' && error.code === 'STORAGE_FAILED';
      if (!isExpected) log.fail('storage-error', `${this.name}: ${error.message}`);
    });
  }
}
