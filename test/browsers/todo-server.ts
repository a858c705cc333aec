import { json } from 'node:stream/consumers';
import { sendJson } from '../support/server';

/**
 * A REST server for `/todos` that honours `Idempotency-Key`. It applies a write at once, and can
 * keep back the reply.
 */
export function todoServer(initialRows = []) {
  const rows = new Map(initialRows.map((row) => [row.id, row]));
  const createdByKey = new Map();
  const writes = [];
  let nextId = 101;
  let holdsNextReply = false;
  let sendHeldReply;

  function create(body, key) {
    if (createdByKey.has(key)) return createdByKey.get(key);
    const row = { ...body, id: nextId++ };
    rows.set(row.id, row);
    if (key) createdByKey.set(key, row);
    return row;
  }

  function update(body) {
    rows.set(body.id, body);
    return body;
  }

  return {
    /** The method of each write so far. */
    writes,
    rows: () => [...rows.values()],
    holdNextReply() {
      holdsNextReply = true;
    },
    sendHeldReply: () => sendHeldReply(),
    async handle(request, response) {
      const { method, headers } = request;
      if (method === 'GET') return sendJson(response, [...rows.values()]);
      const body = await json(request);
      const row = method === 'POST' ? create(body, headers['idempotency-key']) : update(body);
      writes.push(method);
      const reply = () => sendJson(response, row);
      if (holdsNextReply) sendHeldReply = reply;
      else reply();
      holdsNextReply = false;
    },
  };
}
