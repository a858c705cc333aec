import { PlatformLocation } from '@angular/common';
import { HttpClient } from '@angular/common/http';
import { DestroyRef, inject, Injectable, makeStateKey, TransferState } from '@angular/core';
import {
  byFields,
  type Cache,
  createCache,
  createGroups,
  createReference,
  createStore,
  saveAll,
  type Store,
} from 'samekey';
import { httpClientFetch } from 'samekey/angular';
import { httpEntity, HttpError, httpFetcher, restSaver } from 'samekey/http';
import { dehydrate, hydrate } from 'samekey/persist';
import type { Customer, Line, Order, Refusal } from '../model';

type OrdersPage = { rows: Order[]; total: number };

export function fieldMessages(error: unknown) {
  const isRefusal = error instanceof HttpError && error.status === 422;
  return isRefusal ? (error.body as Refusal).errors : undefined;
}

@Injectable({ providedIn: 'root' })
export class Shop {
  readonly customers = createStore<Customer>({ identity: byFields('id') });
  readonly orders = createStore<Order>({ identity: byFields('id') });
  readonly lines = createStore<Line>({ identity: byFields('id') });

  readonly totals = createGroups(this.lines, (line) => line.orderId, {
    amount: { sum: (line) => line.quantity * line.price },
  });

  private readonly api = new URL('/api', inject(PlatformLocation).href).href;
  private readonly http = { fetch: httpClientFetch(inject(HttpClient)) };
  private readonly customerCache = this.cacheOf('customers', this.customers);
  private readonly orderCache = this.cacheOf('orders', this.orders);
  private readonly lineCache = this.cacheOf('lines', this.lines);
  private lastTemporaryId = 0;

  constructor() {
    createReference(this.orders, 'customerId', this.customers);
    createReference(this.lines, 'orderId', this.orders);
  }

  allCustomers() {
    return this.customerCache.query(
      'all',
      httpFetcher<Customer>(`${this.api}/customers`, this.http),
    );
  }

  ordersPage(search: string, page: number) {
    const query = new URLSearchParams({ search, page: String(page) });
    const fetcher = httpFetcher(`${this.api}/orders?${query}`, {
      ...this.http,
      select: (body: OrdersPage) => body.rows,
      meta: (body) => ({ total: body.total }),
    });
    return this.orderCache.query(['page', search, page], fetcher);
  }

  order(id: number) {
    const fetcher = httpEntity<Order>(`${this.api}/orders/${id}`, this.http);
    return this.orderCache.entity(id, fetcher, { refetchOn: { interval: 2000 } });
  }

  linesOf(orderId: number) {
    const fetcher = httpFetcher<Line>(`${this.api}/lines?orderId=${orderId}`, this.http);
    return this.lineCache.query(['of', orderId], fetcher, { replace: 'listed' });
  }

  addOrder() {
    const id = --this.lastTemporaryId;
    return this.orders.add({ id, rev: 0, customerId: null, title: '', note: null });
  }

  addLine(orderId: number) {
    const id = --this.lastTemporaryId;
    return this.lines.add({ id, orderId, product: '', quantity: 1, price: 0 });
  }

  async save() {
    const rest = { ...this.http, serverIds: true, update: 'fields' } as const;
    const savers = {
      orders: restSaver<Order>(`${this.api}/orders`, { ...rest, versionField: 'rev' }),
      lines: restSaver<Line>(`${this.api}/lines`, rest),
    };
    try {
      await saveAll({ orders: this.orders, lines: this.lines }, savers);
    } finally {
      // Also after a failure, as the order may be saved although a line is not.
      void this.orderCache.invalidate(['page']);
    }
  }

  isDirty() {
    return this.orders.isDirty() || this.lines.isDirty();
  }

  discard() {
    this.lines.revert();
    this.orders.revert();
  }

  /** A cache that ends with the app, and that the browser takes over from the server. */
  private cacheOf<T extends object>(name: string, store: Store<T>): Cache<T> {
    const cache = createCache(store, { ttl: 60_000 });
    inject(DestroyRef).onDestroy(() => cache.dispose());

    const transfer = inject(TransferState);
    const key = makeStateKey<string>(name);
    transfer.onSerialize(key, () => dehydrate(store, cache));
    if (transfer.hasKey(key)) hydrate(transfer.get(key, ''), store, cache);
    return cache;
  }
}
