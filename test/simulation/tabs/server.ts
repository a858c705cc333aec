import { IdempotencyKeys } from '../idempotency';
import { httpError } from '../network';
import { checkCreate, checkRemove, checkUpdate } from './request-checks';
import { replyTo, staleRowError } from './saver';
import { FIELDS, normalise, show } from './rows';

/**
 * Holds the rows and answers requests. By default it patches the changed fields and replies with the
 * whole row. `settings.server` may add `hasShortReplies`, `normalises`, `hasRowLocks` and `hasKeys`.
 */
export class Server {
  rows = new Map();
  /** For each id, every state that its row has had, as text. A state's index is its `rev`. */
  versions = new Map();
  keys;
  #world;
  #traits;
  #lastId = 0;

  constructor(world) {
    this.#world = world;
    this.#traits = world.settings.server ?? {};
    this.keys = new IdempotencyKeys(world.log);
  }

  find(name) {
    for (const row of this.rows.values()) if (row.name === name) return row;
  }

  latestRev(id) {
    return (this.versions.get(id)?.length ?? 0) - 1;
  }

  create(fields) {
    this.#world.facts.of(fields.name).hasExisted = true;
    this.#lastId++;
    this.versions.set(this.#lastId, []);
    return this.write(this.#lastId, fields);
  }

  /** Stores a row, or with no fields removes it, and queues the news for every tab. */
  write(id, fields) {
    const { settings, tabs } = this.#world;
    const rev = this.latestRev(id) + 1;
    const row = fields && this.#toRow(id, rev, fields);
    if (row) this.rows.set(id, row);
    else this.rows.delete(id);
    this.versions.get(id).push(show(row));
    if (settings.hasPushes) for (const tab of tabs) tab.pushes.push({ id, row, rev });
    return row;
  }

  serve(request) {
    if (request.isServed) return;
    request.isServed = true;
    const { log } = this.#world;
    if (request.type === 'list') {
      request.reply = [...this.rows.values()];
      return log.say(`server answers ${request.label}: ${request.reply.map(show).join(' ')}`);
    }
    const earlier = this.keys.earlier(request);
    if (earlier) return this.#repeatAnswer(request, earlier);
    const row = this.#apply(request);
    if (request.error) return log.say(`server refuses ${request.label}: ${request.error.message}`);
    request.id = row?.id ?? request.row.id;
    request.rev = this.latestRev(request.id);
    request.reply = row && replyTo(request, row, this.#traits);
    // After a short reply a tab holds a mix of two states, which says nothing about its age.
    if (request.reply !== row) this.#world.idsOfUnknownAge.add(request.id);
    this.keys.remember(request);
    const reply = request.reply === row ? '' : `, and replies ${JSON.stringify(request.reply)}`;
    log.say(`server takes ${request.label} -> ${show(row)}${reply}`);
  }

  #apply(request) {
    const { type, row, original = row } = request;
    if (type === 'create') {
      checkCreate(this.#world, request);
      return this.create(row);
    }
    const held = this.rows.get(row.id);
    if (!held) {
      if (type === 'update') request.error = httpError(404);
    } else if (this.#traits.hasRowLocks && original.rev !== held.rev) {
      this.#world.facts.of(held.name).staleAnswers++;
      request.error = staleRowError(held);
    } else if (type === 'remove') {
      checkRemove(this.#world, held);
      this.write(held.id, undefined);
    } else {
      return this.#update(request, held);
    }
  }

  #update(request, held) {
    const { row, original } = request;
    const next = { ...held };
    // Under a lock the row is put whole, so a field that the client has wrong overwrites the server's.
    for (const field of FIELDS) {
      if (this.#traits.hasRowLocks || row[field] !== original[field]) next[field] = row[field];
    }
    checkUpdate(this.#world, request, held, next);
    return this.write(held.id, next);
  }

  #repeatAnswer(request, { id, rev, reply, label }) {
    Object.assign(request, { id, rev, reply });
    // The stored answer may be older than what a tab has heard since.
    this.#world.idsOfUnknownAge.add(id);
    this.#world.log.say(`server knows the key of ${request.label}, and answers as to ${label}`);
  }

  #toRow(id, rev, { name, a, b }) {
    const row = { id, name, a, b };
    if (this.#traits.normalises) for (const field of FIELDS) row[field] = normalise(row[field]);
    if (this.#traits.hasRowLocks || this.#world.settings.hasVersions) row.rev = rev;
    return row;
  }
}
