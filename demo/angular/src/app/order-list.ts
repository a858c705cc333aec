import {
  ChangeDetectionStrategy,
  Component,
  computed,
  inject,
  input,
  linkedSignal,
  signal,
} from '@angular/core';
import { RouterLink } from '@angular/router';
import { injectEntity, injectQuery } from 'samekey/angular';
import { PAGE_SIZE } from '../model';
import { Shop } from './shop';

@Component({
  selector: 'app-customer-name',
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: '{{ customer()?.name }}',
})
export class CustomerName {
  readonly customerId = input.required<number | null>();
  readonly customer = injectEntity(inject(Shop).customers, this.customerId);
}

@Component({
  selector: 'app-order-list',
  imports: [CustomerName, RouterLink],
  changeDetection: ChangeDetectionStrategy.OnPush,
  templateUrl: './order-list.html',
})
export class OrderList {
  private readonly shop = inject(Shop);

  readonly search = signal('');
  readonly page = linkedSignal({ source: this.search, computation: () => 1 });
  readonly orders = injectQuery(() => this.shop.ordersPage(this.search(), this.page()), {
    keepPrevious: true,
  });

  readonly customers = injectQuery(() => this.shop.allCustomers());
  readonly isLastPage = computed(() => this.page() * PAGE_SIZE >= (this.orders().meta?.total ?? 0));
}
