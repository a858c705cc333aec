import type { Customer, Line, Order } from '../model';

const NAMES = ['Harbour Café', 'Hill School', 'Town Library'];
const GOODS = ['Chairs', 'Desks', 'Lamps', 'Shelves', 'Rugs'];

export const customers: Customer[] = NAMES.map((name, index) => ({ id: index + 1, name }));

export const orders: Order[] = Array.from({ length: 25 }, (_, index) => ({
  id: index + 1,
  rev: 1,
  customerId: (index % NAMES.length) + 1,
  title: `${GOODS[index % GOODS.length]} for room ${index + 1}`,
  note: null,
}));

export const lines: Line[] = orders.flatMap(({ id }, index) => [
  { id: id * 2 - 1, orderId: id, product: GOODS[index % GOODS.length], quantity: 2, price: 40 },
  { id: id * 2, orderId: id, product: 'Delivery', quantity: 1, price: 15 },
]);
