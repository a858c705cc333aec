import type { AbstractControl, ValidationErrors } from '@angular/forms';
import { deepEqual } from '../identity/equal';

/** Errors that come from outside a form. They go through a validator, as Angular drops any others. */
export class FormErrors {
  #errors = new Map<AbstractControl, ValidationErrors>();
  readonly #validator = (control: AbstractControl): ValidationErrors | null =>
    this.#errors.get(control) ?? null;

  /** Replaces all the errors. Returns whether that changed any. */
  set(errors: Map<AbstractControl, ValidationErrors>): boolean {
    const before = this.#errors;
    this.#errors = errors;
    const changed = [...new Set([...before.keys(), ...errors.keys()])].filter(
      (control) => !deepEqual(before.get(control), errors.get(control)),
    );
    for (const control of changed) {
      if (errors.has(control)) {
        control.addValidators(this.#validator);
        control.markAsTouched();
      } else {
        control.removeValidators(this.#validator);
      }
      control.updateValueAndValidity({ emitEvent: false });
    }
    return changed.length > 0;
  }
}
