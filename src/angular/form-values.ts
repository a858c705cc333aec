// Moves values between an entity and a tree of controls, and knows which of them the user changed.
import type { AbstractControl, FormArray, FormControl, FormGroup } from '@angular/forms';
import { sameItems } from '../collections/change-set';
import { fail } from '../errors';
import { deepEqual } from '../identity/equal';
import { isObject } from '../identity/kind';
import { ABSENT, type Path, valueAt, withField } from '../store/port';

/** For each FormArray, by its names joined with dots, the function that makes one of its rows. */
export type RowMakers = Readonly<Record<string, () => AbstractControl>>;

/** What a control was last filled with. */
interface Filled {
  /** The entity's value, which may hold more than the control shows. */
  readonly base: unknown;
  /** The server's value or, where there is none, the first that the control was filled with. */
  readonly original: unknown;
  /** The control's value just afterwards. For a FormArray, its rows. */
  readonly shown: unknown;
  /** Whether the entity's value has changed since, while the user's typing was in the way. */
  isBehind?: boolean;
}

/** One place in the entity. The original is undefined in a new entity and inside an array. */
interface Place {
  readonly path: Path;
  readonly current: unknown;
  readonly original: { readonly value: unknown } | undefined;
}

const QUIETLY = { emitEvent: false };

// Controls are told apart by shape, so that an app with no forms need not have the package.
function isArray(control: AbstractControl): control is FormArray {
  return 'controls' in control && Array.isArray(control.controls);
}

export function isGroup(control: AbstractControl): control is FormGroup {
  return 'controls' in control && !Array.isArray(control.controls);
}

function childrenOf(control: AbstractControl): AbstractControl[] {
  return isArray(control) || isGroup(control) ? Object.values(control.controls) : [];
}

function isEmpty(value: unknown): boolean {
  return value === ABSENT || value == null || value === '';
}

/** Under `updateOn: 'blur'` or `'submit'`, this is the only sign that an input has new text. */
function hasPendingText(control: AbstractControl): boolean {
  const pending = control as { _pendingChange?: boolean; _pendingValue?: unknown };
  // The flag is still up while Angular announces the text that it has just taken.
  return pending._pendingChange === true && !Object.is(pending._pendingValue, control.value);
}

export class FormValues {
  readonly #rowMakers: RowMakers;
  readonly #filled = new WeakMap<AbstractControl, Filled>();
  /** How often a control was given a value or rows. */
  fillCount = 0;

  constructor(rowMakers: RowMakers) {
    this.#rowMakers = rowMakers;
  }

  /** Whether the control has a value that the entity has not been given. */
  isEdited(control: AbstractControl): boolean {
    const filled = this.#filled.get(control);
    if (!filled) return false;
    if (isArray(control) && !sameItems(control.controls, filled.shown as unknown[])) return true;
    if ('controls' in control) return childrenOf(control).some((child) => this.isEdited(child));
    return !deepEqual(control.value, filled.shown);
  }

  /** Whether filling the control would cost the user something. */
  isInUse(control: AbstractControl): boolean {
    const isTyping = (each: AbstractControl): boolean =>
      hasPendingText(each) || childrenOf(each).some(isTyping);
    return this.#filled.has(control) && (this.isEdited(control) || isTyping(control));
  }

  /** The entity's value with the user's changes. What has no control stays as it was. */
  read(control: AbstractControl): unknown {
    const filled = this.#filled.get(control);
    if (!filled) return control.getRawValue();
    if (!this.isEdited(control)) return filled.base;

    let value: unknown = control.value;
    let isBlank = isEmpty(value);
    if (isArray(control)) {
      value = control.controls.map((row) => this.read(row));
      isBlank = control.length === 0;
    } else if (isGroup(control)) {
      value = withChildren(control, filled.base, (child) => this.read(child));
      isBlank = Object.keys(value as object).length === 0;
    }
    // An input cannot tell null from '', so emptying it gives back the nothing that was there.
    return isBlank && isEmpty(filled.original) ? filled.original : value;
  }

  /** The value that the user's changes started from. */
  baseOf(control: AbstractControl): unknown {
    const base = this.#filled.get(control)?.base;
    if (!isGroup(control)) return base;
    return withChildren(control, base, (child) => this.baseOf(child));
  }

  /** Whether the entity has changed under a control that is in use. */
  isBehind(control: AbstractControl): boolean {
    const isOwnBehind = this.#filled.get(control)?.isBehind === true;
    return isOwnBehind || childrenOf(control).some((child) => this.isBehind(child));
  }

  /** Lets the next fill overwrite whatever the controls hold. */
  forget(control: AbstractControl): void {
    this.#filled.delete(control);
    for (const child of childrenOf(control)) this.forget(child);
  }

  /**
   * Shows the entity in every control that is not in use. `isWritten` says that the entity has just
   * been given this control's edits.
   */
  fill(control: AbstractControl, place: Place, isWritten = false): void {
    const filled = this.#filled.get(control);
    const isTaken = isWritten && this.isEdited(control);
    if (filled && !isGroup(control) && !isTaken && this.isInUse(control)) {
      filled.isBehind = !deepEqual(filled.base, place.current);
      return;
    }

    let shown: unknown;
    if (isGroup(control)) {
      for (const [name, child] of Object.entries(control.controls)) {
        this.fill(child, placeOf(place, name), isWritten);
      }
    } else if (isArray(control)) {
      // A merge may have moved the rows, so what was noted of each no longer holds.
      if (filled?.isBehind) this.forget(control);
      this.#fillRows(control, place, isWritten);
      shown = [...control.controls];
    } else {
      // What the user has just typed stays as typed, also if a schema has trimmed it.
      const isNews = !filled || filled.isBehind || !(isTaken || filled.base === place.current);
      if (isNews) this.#show(control as FormControl<unknown>, place.current);
      shown = control.value;
    }
    const first = filled ? filled.original : place.current;
    const original = place.original ? place.original.value : first;
    this.#filled.set(control, { base: place.current, original, shown });
  }

  #show(control: FormControl<unknown>, value: unknown): void {
    const isShown = isEmpty(value) ? isEmpty(control.value) : deepEqual(control.value, value);
    if (isShown && !hasPendingText(control)) return;
    const blank = control.defaultValue === '' ? '' : null;
    control.setValue(isEmpty(value) && value !== '' ? blank : value, QUIETLY);
    this.fillCount++;
  }

  #fillRows(array: FormArray, { path, current }: Place, isWritten: boolean): void {
    const items: unknown[] = Array.isArray(current) ? current : [];
    if (array.length !== items.length) this.fillCount++;
    while (array.length > items.length) array.removeAt(-1, QUIETLY);
    while (array.length < items.length) array.push(this.#makeRow(path), QUIETLY);
    array.controls.forEach((row, index) => {
      this.fill(row, { path, current: items[index], original: undefined }, isWritten);
    });
  }

  #makeRow(path: Path): AbstractControl {
    const name = path.join('.');
    if (Object.hasOwn(this.#rowMakers, name)) return this.#rowMakers[name]();
    fail(
      'INVALID_ARGUMENT',
      `The FormArray "${name}" needs more rows. Give bindForm rows: { '${name}': () => control }.`,
    );
  }
}

export function placeOf({ path, current, original }: Place, name: string): Place {
  return {
    path: [...path, name],
    current: valueAt(current, [name]),
    original: original && { value: valueAt(original.value, [name]) },
  };
}

export function rootOf(current: unknown, original: unknown): Place {
  return { path: [], current, original: original ? { value: original } : undefined };
}

function withChildren(
  group: FormGroup,
  base: unknown,
  valueOf: (child: AbstractControl) => unknown,
): object {
  let value: object = isObject(base) ? base : {};
  for (const [name, child] of Object.entries(group.controls)) {
    value = withField(value, name, valueOf(child));
  }
  return value;
}
