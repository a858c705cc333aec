import { toMergePatch } from 'samekey';
import { clone } from '../browser/clone';

export const FIELDS = ['a', 'b', 'c'];

export const show = (row) => (row ? `${row.name}#${row.id}{${row.a},${row.b},${row.c}}` : 'none');

export const blankRow = (id, name) => ({ id, name, a: 0, b: 0, c: 0, v: 0 });

/** The server, and the pool in which each request, reply and push waits to be delivered or lost. */
export class Server {
  rows = new Map([1, 2, 3].map((id) => [id, blankRow(id, `r${id}`)]));
  /** `{ client, label, arrive, getLost }` */
  messages = [];
  /** The clients that get pushes. */
  subscribers = [];
  #lastNumber = 10;

  constructor(log) {
    this.log = log;
  }

  /** A number that no id, value or version has had. */
  newNumber() {
    this.#lastNumber++;
    return this.#lastNumber;
  }

  list() {
    return clone([...this.rows.values()]);
  }

  /** The request travels, is handled, and its reply travels back. */
  call(client, label, handle, mayLoseReply) {
    this.log.say(`  ${client.name} sends ${label}`);
    return new Promise((resolve, reject) => {
      const answer = (arrive, getLost = arrive) =>
        this.messages.push({ client, label: `the answer to ${label}`, arrive, getLost });
      const fail = () => reject(new Error('The request failed'));
      const arrive = () => {
        const reply = clone(handle());
        if (reply) answer(() => resolve(reply), mayLoseReply ? fail : undefined);
        else answer(fail);
      };
      this.messages.push({ client, label, arrive, getLost: () => answer(fail) });
    });
  }

  /** Takes all the edits, each `{ row, original }`, and returns their rows; or takes none. */
  save(edits) {
    const fits = ({ row, original }) => !row || this.rows.has(row.id) === (original !== undefined);
    if (!edits.every(fits)) return undefined;
    return edits.map(({ row, original }) => {
      if (!row) return this.#write(original.id, undefined);
      if (!original) return this.#write(row.id < 0 ? this.newNumber() : row.id, row);
      return this.#write(row.id, { ...this.rows.get(row.id), ...toMergePatch(original, row) });
    });
  }

  #write(id, fields) {
    const row = fields && { ...fields, id, v: this.newNumber() };
    if (row) this.rows.set(id, row);
    else this.rows.delete(id);
    this.log.say(`  the server's #${id} is ${show(row)}`);
    for (const client of this.subscribers) {
      const { store } = client;
      this.messages.push({
        client,
        label: `the push of #${id} as ${show(row)}`,
        arrive: () => (row ? store.receive([{ ...row }]) : store.receiveRemoved([id])),
        getLost() {},
      });
    }
    return row;
  }
}
