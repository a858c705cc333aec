import { KINDS, show } from './server';

/**
 * `temporary-id-sent`: no request names an order, or a row to change, by a temporary id.
 * `saves-overlap`: one row is never in two requests at once.
 */
export function checkSend({ network, log }, { type, row, label }) {
  if (row.orderId < 0 || (type !== 'create' && row.id < 0)) log.fail('temporary-id-sent', label);
  const rival = network.requests.find((other) => other.row.name === row.name);
  if (rival) log.fail('saves-overlap', `${label} is sent during ${rival.label}`);
}

/**
 * Whenever the tabs have settled.
 * `dangling-id`: each line holds the id that its order has now.
 * `lost-edit`: each tab shows just what the user made.
 */
export function checkTabs({ tabs, wanted, log }) {
  for (const { name, orders, lines } of tabs) {
    for (const line of lines) {
      if (orders.get(line.orderId)?.id === line.orderId) continue;
      log.fail('dangling-id', `${name} has ${show(line)} and ${orders.toArray().map(show)}`);
    }
    const difference = compare(wanted, orders.toArray(), lines.toArray());
    if (difference) log.fail('lost-edit', `${name} ${difference}`);
  }
}

/**
 * At the end.
 * `never-saved`: `autoSave` leaves nothing pending.
 * `lost-edit`: the server has just what the user made.
 */
export function checkServer({ tabs, server, wanted, log }) {
  for (const tab of tabs) {
    const dirty = KINDS.find((kind) => tab[kind].isDirty());
    if (dirty) log.fail('never-saved', `${tab.name} has ${JSON.stringify(tab[dirty].pending())}`);
  }
  const difference = compare(wanted, [...server.orders.values()], [...server.lines.values()]);
  if (difference) log.fail('lost-edit', `the server ${difference}`);
}

function compare(wanted, orders, lines) {
  const describe = (name, text, order) => `${name}{${text}${order ? `, of ${order}` : ''}}`;
  const orderOf = ({ orderId }) => orders.find(({ id }) => id === orderId)?.name;
  const held = [...orders, ...lines].map((row) => describe(row.name, row.text, orderOf(row)));
  const made = [...wanted].map(([name, { text, order }]) => describe(name, text, order));
  const [has, shouldHave] = [held, made].map((list) => list.sort().join(' '));
  return has === shouldHave ? undefined : `has ${has}, and the user made ${shouldHave}`;
}
