import type { Subscription } from 'rxjs';
import type { SaveState } from 'samekey';
import { type City, FIELDS } from './city';
import { cities } from './data';
import { fromTemplate, part, reasonOf } from './page';

const MARKS = { idle: '', saving: 'Saving…', failed: 'Failed', unsure: 'Unsure' };

/** The city that each row shows now. Its id changes when a new city is saved. */
const shown = new WeakMap<Element, City>();
const marking = new WeakMap<Element, Subscription>();

export function createRow(city: City): HTMLElement {
  const row = fromTemplate('city');
  const [name, population] = FIELDS.map((field) => part<HTMLInputElement>(row, `.${field}`));
  const current = (): City => shown.get(row) as City;
  name.onchange = () => cities.update(current(), { name: name.value });
  population.onchange = () => {
    if (population.reportValidity()) {
      cities.update(current(), { population: population.valueAsNumber });
    }
  };
  part(row, 'button').onclick = () => {
    row.parentElement?.focus();
    cities.remove(current());
  };
  updateRow(row, city);

  // A save changes these marks without changing the city, so `updateRow` would not hear of it.
  const subscription = cities.dirtyFields$(city).subscribe((dirty) => markDirty(row, dirty));
  subscription.add(cities.saveState$(city).subscribe((state) => markSave(row, state)));
  marking.set(row, subscription);
  return row;
}

export function updateRow(row: HTMLElement, city: City): void {
  const before = shown.get(row);
  shown.set(row, city);
  for (const field of FIELDS) {
    const input = part<HTMLInputElement>(row, `.${field}`);
    // Text that is being typed is not in the store yet, and must not be replaced.
    const isTyping =
      before && input === document.activeElement && input.value !== String(before[field]);
    if (!isTyping) input.value = String(city[field]);
    input.ariaLabel = `${field} of ${city.name}`;
  }
  part(row, '.country').textContent = city.country;
  part(row, 'button').ariaLabel = `Remove ${city.name}`;
}

export function destroyRow(row: HTMLElement): void {
  marking.get(row)?.unsubscribe();
}

function markDirty(row: Element, dirty: readonly (keyof City)[]): void {
  for (const field of FIELDS) {
    const isDirty = dirty.includes(field);
    part(row, `.${field}`).classList.toggle('dirty', isDirty);
    part(row, `.${field}`).title = isDirty ? 'Not saved' : '';
  }
}

function markSave(row: Element, { status, error }: SaveState): void {
  const mark = part(row, '.mark');
  mark.dataset.status = status;
  mark.textContent = MARKS[status];
  mark.title = error ? reasonOf(error) : '';
}
