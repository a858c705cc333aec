import { IdempotencyKeys } from '../idempotency';
import { httpError } from '../network';

export const KINDS = ['orders', 'lines'];

/** An order is `{ id, name, text }`, and a line also has an `orderId`. Temporary ids are negative. */
export function show(row) {
  if (!row) return 'none';
  return `${row.name}#${row.id}{${row.text}${'orderId' in row ? `, of #${row.orderId}` : ''}}`;
}

/** A database with a foreign key from lines to orders. It checks each request that it gets. */
export class Server {
  orders = new Map([[1, { id: 1, name: 'order0', text: 'x0' }]]);
  lines = new Map([[2, { id: 2, name: 'line0', text: 'x0', orderId: 1 }]]);
  /** Whether any request has failed or gone unanswered. */
  hasHadTrouble = false;
  #created = new Set(['order0', 'line0']);
  #lastId = 2;
  #log;

  constructor(log) {
    this.#log = log;
    this.keys = new IdempotencyKeys(log);
  }

  serve(request) {
    if (request.isServed) return;
    request.isServed = true;
    const earlier = this.keys.earlier(request);
    request.reply = earlier ? earlier.reply : this[request.type](request);
    if (!earlier && !request.error) this.keys.remember(request);
    const outcome = request.error?.message ?? show(request.reply);
    this.#log.say(
      `server ${earlier ? 'knows the key of' : 'takes'} ${request.label} -> ${outcome}`,
    );
  }

  /** `created-twice`: a row is created once, whatever became of the replies. */
  create({ kind, row, label }) {
    if (this.#created.has(row.name)) this.#log.fail('created-twice', label);
    this.#created.add(row.name);
    this.#lastId++;
    return this.#put(kind, { ...row, id: this.#lastId }, label);
  }

  /** `update-of-nothing`: nobody else removes rows here, so every update finds its row. */
  update({ kind, row, label }) {
    if (!this[kind].has(row.id)) this.#log.fail('update-of-nothing', label);
    return this.#put(kind, { ...row }, label);
  }

  /** `parent-removed-first`: an order is removed after its lines have gone or moved. */
  remove(request) {
    const { kind, row, label } = request;
    const lines = [...this.lines.values()].filter(({ orderId }) => orderId === row.id);
    if (lines.length === 0) {
      this[kind].delete(row.id);
    } else if (this.hasHadTrouble) {
      // The lines may have gone first and failed, or be waiting for a new order that did.
      request.error = httpError(503);
    } else {
      this.#log.fail('parent-removed-first', `${label}, while the server has ${lines.map(show)}`);
    }
  }

  /** `missing-parent`: a line's order is on the server before the line is. */
  #put(kind, row, label) {
    if (kind === 'lines' && !this.orders.has(row.orderId)) this.#log.fail('missing-parent', label);
    this[kind].set(row.id, row);
    return row;
  }
}
