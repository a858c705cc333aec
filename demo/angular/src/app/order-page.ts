import {
  ChangeDetectionStrategy,
  Component,
  computed,
  inject,
  input,
  numberAttribute,
} from '@angular/core';
import { FormControl, FormGroup, ReactiveFormsModule } from '@angular/forms';
import { Router, RouterLink } from '@angular/router';
import { createView, SaveError } from 'samekey';
import { bindForm, injectEntity, injectQuery, injectSaveState, injectView } from 'samekey/angular';
import { LineForm } from './line-form';
import { fieldMessages, Shop } from './shop';

@Component({
  selector: 'app-order-page',
  imports: [LineForm, ReactiveFormsModule, RouterLink],
  changeDetection: ChangeDetectionStrategy.OnPush,
  templateUrl: './order-page.html',
  host: { '(window:beforeunload)': 'warnIfUnsaved($event)' },
})
export class OrderPage {
  readonly shop = inject(Shop);
  private readonly router = inject(Router);

  readonly id = input.required({ transform: numberAttribute });
  readonly isNew = computed(() => this.id() < 0);
  readonly order = injectEntity(this.shop.orders, this.id);
  readonly orderQuery = injectQuery(() => (this.isNew() ? null : this.shop.order(this.id())));

  readonly linesQuery = injectQuery(() => (this.isNew() ? null : this.shop.linesOf(this.id())));
  readonly customers = injectQuery(() => this.shop.allCustomers());

  readonly form = new FormGroup({
    title: new FormControl(''),
    customerId: new FormControl<number | null>(null),
    note: new FormControl(''),
  });
  readonly binding = bindForm(this.form, this.shop.orders, this.id, { errors: fieldMessages });

  readonly orderId = computed(() => this.order()?.id ?? this.id());
  readonly lineView = computed(() => {
    const orderId = this.orderId();
    return createView(this.shop.lines, { filter: (line) => line.orderId === orderId });
  });
  readonly lines = injectView(this.lineView);
  readonly total = injectView(() => this.shop.totals.get$(this.orderId()));

  readonly saveState = injectSaveState(() => [this.shop.orders, this.shop.lines]);

  async save() {
    try {
      await this.shop.save();
    } catch (error) {
      // The forms show why.
      if (error instanceof SaveError) return;
      throw error;
    }
    if (this.isNew()) await this.router.navigate(['/orders', this.orderId()], { replaceUrl: true });
  }

  warnIfUnsaved(event: Event) {
    if (this.shop.isDirty()) event.preventDefault();
  }
}
