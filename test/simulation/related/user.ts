// What the user does. Each act is also made in `world.wanted`, which the server must end equal to:
// by name, `{ text, order? }`, where `order` is the name of a line's order.
import { pick } from '../random';
import { show } from './server';

export const userSteps = {
  addOrder(world, tab) {
    const number = world.newNumber();
    const row = { id: -number, name: `order${number}`, text: `x${number}` };
    world.log.say(`${tab.name}: add(${show(row)})`);
    tab.orders.add(row);
    world.wanted.set(row.name, { text: row.text });
  },

  addLine(world, tab, { choice }) {
    const orders = tab.orders.toArray();
    const order = choice % 2 === 0 ? orders.at(-1) : pick(orders, choice >> 1);
    if (!order) return;
    const number = world.newNumber();
    const row = { id: -number, name: `line${number}`, text: `x${number}`, orderId: order.id };
    world.log.say(`${tab.name}: add(${show(row)})`);
    tab.lines.add(row);
    world.wanted.set(row.name, { text: row.text, order: order.name });
  },

  edit(world, tab, { choice, otherChoice }) {
    const store = otherChoice % 2 === 0 ? tab.orders : tab.lines;
    const row = pick(store.toArray(), choice);
    if (!row) return;
    const text = `x${world.newNumber()}`;
    world.log.say(`${tab.name}: update(${show(row)}, text = ${text})`);
    store.update(row.id, { text });
    world.wanted.get(row.name).text = text;
  },

  moveLine(world, tab, { choice, otherChoice }) {
    const line = pick(tab.lines.toArray(), choice);
    const order = pick(tab.orders.toArray(), otherChoice);
    if (!line || !order) return;
    // The text changes too. A line that went back to its original would be clean, and after a lost
    // reply no client could know that the server has it elsewhere.
    const text = `x${world.newNumber()}`;
    world.log.say(`${tab.name}: update(${show(line)}, orderId = ${order.id}, text = ${text})`);
    tab.lines.update(line.id, { orderId: order.id, text });
    world.wanted.set(line.name, { text, order: order.name });
  },

  removeLine(world, tab, { choice }) {
    const line = pick(tab.lines.toArray(), choice);
    if (line && !mayBeInDoubt(world, line)) remove(world, tab, tab.lines, line);
  },

  /** Nothing cascades, so the user removes the order's lines too. */
  removeOrder(world, tab, { choice }) {
    const order = pick(tab.orders.toArray(), choice);
    if (!order) return;
    const lines = tab.lines.toArray().filter(({ orderId }) => orderId === order.id);
    if ([order, ...lines].some((row) => mayBeInDoubt(world, row))) return;
    for (const line of lines) remove(world, tab, tab.lines, line);
    remove(world, tab, tab.orders, order);
  },
};

function remove(world, tab, store, row) {
  world.log.say(`${tab.name}: remove(${show(row)})`);
  store.remove(row.id);
  world.wanted.delete(row.name);
}

/** What becomes of a row that is withdrawn while the reply to its create is lost is not specified. */
const mayBeInDoubt = ({ settings, sent }, row) =>
  settings.hasKeys && row.id < 0 && sent.has(row.name);
