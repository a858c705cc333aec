import { inject } from '@angular/core';
import type { CanDeactivateFn, Routes } from '@angular/router';
import { OrderList } from './order-list';
import { OrderPage } from './order-page';
import { Shop } from './shop';

const confirmLeaving: CanDeactivateFn<OrderPage> = () => {
  const shop = inject(Shop);
  if (!shop.isDirty()) return true;
  if (!confirm('Discard your unsaved changes?')) return false;
  shop.discard();
  return true;
};

export const routes: Routes = [
  { path: '', component: OrderList },
  {
    path: 'orders/new',
    component: OrderPage,
    resolve: { id: () => inject(Shop).addOrder().id },
    canDeactivate: [confirmLeaving],
  },
  { path: 'orders/:id', component: OrderPage, canDeactivate: [confirmLeaving] },
];
