import { byFields, createCache, createStore } from 'samekey';
import { pick } from '../random';
import { save } from './saver';
import { blankRow, FIELDS, show } from './server';

/** One person's app, and what they do in it. */
export class Client {
  /** Edits that are neither saved nor taken back: `{ ref, name, field?, value?, base?, removes? }`. */
  wishes = [];
  /** The ids and names of the rows that are being saved. */
  sending = new Set();
  /** The temporary ids that the server has taken. */
  created = new Set();
  callsUnderWay = 0;
  /** The rows, as told by `changes$` alone. */
  mirror = new Map();

  constructor(name, { settings, server, browser, log }) {
    Object.assign(this, { name, settings, server, log, page: browser.openPage(name) });
  }

  start() {
    const { server, settings } = this;
    const version = settings.hasVersions ? (row) => row.v : undefined;
    this.store = createStore({ identity: byFields('id'), version });
    this.store.changes$.subscribe((changes) => this.#follow(changes));
    this.store.receive(server.list());
    const cache = createCache(this.store, { ttl: 0, retry: 0 });
    const listAll = () => server.call(this, 'list', () => server.list(), true);
    const listSome = () => server.call(this, 'partial list', () => this.#partialRows(), true);
    this.all = cache.query('all', listAll, { replace: true, includes: () => true });
    this.some = cache.query('some', listSome, { partial: true });
    this.all.changes$.subscribe();
  }

  forget(isOver) {
    this.wishes = this.wishes.filter((wish) => !isOver(wish));
  }

  /** After this, a change on the server need not show as a conflict with the row's wishes. */
  forgetBases(name) {
    for (const wish of this.wishes) if (wish.name === name) wish.base = undefined;
  }

  track(promise) {
    this.callsUnderWay++;
    promise.finally(() => this.callsUnderWay--);
  }

  edit({ choice, variant }) {
    const { store } = this;
    const rows = store.toArray();
    const row = pick(rows, choice);
    if (!row) return;
    const { id, name } = row;
    const field = pick(FIELDS, variant);
    const isWished = this.wishes.some((wish) => wish.name === name && wish.field === field);
    if (isWished && hasTwin(row, rows)) return;
    const value = this.server.newNumber();
    const isUnsettled = this.sending.has(name) || store.dirtyFields(row).includes(field);
    const base = isUnsettled ? undefined : store.original(row)?.[field];
    this.#say(`update(${name}#${id}, ${field} = ${value})`);
    store.update(row, { [field]: value });
    this.forget((wish) => wish.name === name && (wish.field === field || wish.removes));
    this.wishes.push({ ref: id, name, field, value, base });
  }

  add() {
    const number = this.server.newNumber();
    const row = blankRow(-number, `n${number}`);
    this.#say(`add(${show(row)})`);
    this.store.add(row);
    this.wishes.push({ ref: row.id, name: row.name });
  }

  remove({ choice }) {
    const rows = this.store.toArray();
    const row = pick(rows, choice);
    if (!row || hasTwin(row, rows)) return;
    const { id, name } = row;
    const mayBeOnServer = this.store.original(row) || this.sending.has(name);
    this.#say(`remove(${name}#${id})`);
    this.store.remove(row);
    this.forget((wish) => wish.name === name);
    if (mayBeOnServer) this.wishes.push({ ref: id, name, removes: true });
  }

  revert({ choice }) {
    const rows = [...this.store, ...this.store.pending().removed];
    const row = pick(rows, choice);
    if (!row || hasTwin(row, rows)) return;
    this.#say(`revert(${row.name}#${row.id})`);
    this.store.revert(row);
    this.forget((wish) => wish.name === row.name);
  }

  resolve({ choice, variant }) {
    const conflict = pick(this.store.conflicts(), choice);
    if (conflict) this.endConflict(conflict, variant % 2 === 1 ? 'local' : 'remote');
  }

  endConflict({ kind, local, remote, paths }, side) {
    const { id, name } = local ?? remote;
    this.#say(`resolve(${name}#${id}, ${side}) of ${kind}`);
    this.store.resolve(id, side);
    this.forgetBases(name);
    const isOverruled = ({ field }) =>
      kind.startsWith('removed') || !field || paths.flat().includes(field);
    if (side === 'remote') this.forget((wish) => wish.name === name && isOverruled(wish));
  }

  save({ variant }) {
    const options = {
      isBatch: variant % 4 === 0,
      concurrency: variant % 3 || 9,
      onError: variant % 6 === 5 ? 'revert' : 'keep',
    };
    this.#say(`save(${JSON.stringify(options)})`);
    this.track(save(this, options));
  }

  refetch() {
    this.#say('refetch()');
    this.track(this.all.refetch().catch(() => {}));
  }

  list() {
    this.#say('refetch() of the partial list');
    this.track(this.some.refetch().catch(() => {}));
  }

  receive() {
    this.#say('receive(all rows)');
    this.store.receive(this.server.list(), { replace: true });
  }

  #partialRows() {
    return this.server
      .list()
      .filter(({ id }) => id % 2 === 1 && this.store.original(id))
      .map(({ id, name, a, v }) => ({ id, name, a, v }));
  }

  #follow({ added, modified, removed }) {
    for (const row of [...removed, ...modified.map(({ before }) => before)]) {
      this.mirror.delete(row.id);
    }
    for (const row of [...added, ...modified.map(({ after }) => after)]) {
      this.mirror.set(row.id, row);
    }
  }

  #say(text) {
    this.log.say(`${this.name}: ${text}`);
  }
}

/** A created row and its copy are two rows until the reply comes. Edits to both must be merged. */
const hasTwin = (row, rows) => rows.some((other) => other !== row && other.name === row.name);
