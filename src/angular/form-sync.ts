import type { AbstractControl, FormGroup, ValidationErrors } from '@angular/forms';
import { reasonOf } from '../errors';
import type { Ref, Store } from '../store';
import { ABSENT, portOf } from '../store/port';
import { FormErrors } from './form-errors';
import { FormValues, placeOf, rootOf, type RowMakers } from './form-values';

export type Messages = Readonly<Record<string, string>>;

type Field = readonly [name: string, control: AbstractControl];

/** Keeps one form and one entity alike. */
export class FormSync<T extends object> {
  /** The message of each field that the store or the server has refused. */
  messages: Messages = {};

  readonly #form: FormGroup;
  readonly #store: Store<T>;
  readonly #values: FormValues;
  readonly #errors = new FormErrors();
  readonly #messagesOf: (error: unknown) => Messages | null | undefined;
  #ref: Ref<T> | undefined;
  #isRunning = false;

  constructor(
    form: FormGroup,
    store: Store<T>,
    rowMakers: RowMakers,
    messagesOf: (error: unknown) => Messages | null | undefined,
  ) {
    this.#form = form;
    this.#store = store;
    this.#values = new FormValues(rowMakers);
    this.#messagesOf = messagesOf;
  }

  /** Turns to another entity. A temporary id and the real one that took its place are the same. */
  bind(ref: Ref<T> | undefined): void {
    const port = portOf(this.#store);
    const handle = port.find(ref);
    const isSameEntity = handle >= 0 && handle === port.find(this.#ref);
    this.#ref = ref;
    if (!isSameEntity) this.#startAfresh();
  }

  revert(): void {
    this.#startAfresh();
    if (this.#ref !== undefined) this.#store.revert(this.#ref);
  }

  /** Brings both sides up to date. Each side's change leads here again, which is ignored. */
  run(): void {
    if (this.#isRunning) return;
    this.#isRunning = true;
    try {
      const { fillCount } = this.#values;
      this.#fill(this.#fields(), false);
      const refusals = this.#writeEdits();
      this.#markDirty();
      const hasNewErrors = this.#showErrors(refusals);
      // One event for the whole form. A control's own would pass for the user's choice.
      if (hasNewErrors || this.#values.fillCount !== fillCount) this.#form.updateValueAndValidity();
      // A listener to that event may have set a control.
      if (!refusals.size) this.#writeEdits();
    } finally {
      this.#isRunning = false;
    }
  }

  /** Takes this binding's errors off the controls. */
  close(): void {
    this.#errors.set(new Map());
  }

  #startAfresh(): void {
    this.#values.forget(this.#form);
    this.#form.markAsUntouched();
  }

  #fields(): Field[] {
    return Object.entries(this.#form.controls);
  }

  #fill(fields: readonly Field[], isWritten: boolean): void {
    const ref = this.#ref;
    const entity =
      ref === undefined
        ? rootOf(undefined, undefined)
        : rootOf(this.#store.get(ref), this.#store.original(ref));
    for (const [name, control] of fields) {
      this.#values.fill(control, placeOf(entity, name), isWritten);
    }
  }

  /** Returns the reason for each field that the store refuses. Its control keeps the text. */
  #writeEdits(): Map<string, string> {
    const refusals = new Map<string, string>();
    const ref = this.#ref;
    const edited = this.#fields().filter(([, control]) => this.#values.isEdited(control));
    if (!edited.length || ref === undefined || !this.#store.has(ref)) return refusals;

    // Together first, as a schema may relate two fields. Then singly, so that one holds up no other.
    const isTakenTogether = edited.length > 1 && this.#write(ref, edited) === undefined;
    for (const field of isTakenTogether ? [] : edited) {
      const refusal = this.#write(ref, [field]);
      if (refusal !== undefined) refusals.set(field[0], refusal);
    }
    return refusals;
  }

  /** Returns why the store refused, if it did. */
  #write(ref: Ref<T>, fields: readonly Field[]): string | undefined {
    const values = this.#values;
    const change = patchOf<T>(fields, (control) => values.read(control));
    const behind = fields.filter(([, control]) => values.isBehind(control));
    const base = patchOf<T>(behind, (control) => values.baseOf(control));
    try {
      this.#store.update(ref, change, behind.length ? { base } : {});
    } catch (error) {
      return reasonOf(error);
    }
    this.#fill(fields, true);
    // A schema may have changed other fields too.
    this.#fill(this.#fields(), false);
    return undefined;
  }

  #markDirty(): void {
    const unsaved: string[] = this.#ref === undefined ? [] : this.#store.dirtyFields(this.#ref);
    for (const [name, control] of this.#fields()) {
      const isDirty = unsaved.includes(name) || this.#values.isInUse(control);
      if (isDirty && control.pristine) control.markAsDirty();
      if (!isDirty && control.dirty) control.markAsPristine();
    }
  }

  #showErrors(refusals: ReadonlyMap<string, string>): boolean {
    const error = this.#ref === undefined ? undefined : this.#store.saveState(this.#ref).error;
    const fromServer = (error === undefined ? undefined : this.#messagesOf(error)) ?? {};
    const errors = new Map<AbstractControl, ValidationErrors>();
    for (const [path, server] of Object.entries(fromServer)) {
      const control = this.#form.get(path);
      if (control) errors.set(control, { server });
    }
    for (const [name, store] of refusals) errors.set(this.#form.controls[name], { store });
    this.messages = { ...fromServer, ...Object.fromEntries(refusals) };
    return this.#errors.set(errors);
  }
}

function patchOf<T>(
  fields: readonly Field[],
  valueOf: (control: AbstractControl) => unknown,
): Partial<T> {
  const entries = fields.map(([name, control]) => {
    const value = valueOf(control);
    return [name, value === ABSENT ? undefined : value];
  });
  return Object.fromEntries(entries) as Partial<T>;
}
