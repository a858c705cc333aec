import { KeyValuePipe } from '@angular/common';
import { ChangeDetectionStrategy, Component, inject, input } from '@angular/core';
import { FormControl, FormGroup, ReactiveFormsModule } from '@angular/forms';
import { bindForm } from 'samekey/angular';
import { fieldMessages, Shop } from './shop';

@Component({
  selector: 'app-line-form',
  imports: [KeyValuePipe, ReactiveFormsModule],
  changeDetection: ChangeDetectionStrategy.OnPush,
  template: `
    <div class="row" [formGroup]="form">
      <label>Product <input formControlName="product" /></label>
      <label>Quantity <input formControlName="quantity" type="number" /></label>
      <label>Price <input formControlName="price" type="number" /></label>
      <button (click)="lines.remove(lineId())">Remove</button>
    </div>
    @for (error of binding.errors() | keyvalue; track error.key) {
      <p role="alert">{{ error.value }}</p>
    }
  `,
})
export class LineForm {
  readonly lineId = input.required<number>();
  readonly lines = inject(Shop).lines;
  readonly form = new FormGroup({
    product: new FormControl(''),
    quantity: new FormControl(1),
    price: new FormControl(0),
  });
  readonly binding = bindForm(this.form, this.lines, this.lineId, { errors: fieldMessages });
}
