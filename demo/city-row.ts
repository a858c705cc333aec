import { type City, FIELDS } from './city';
import { cities } from './data';
import { fromTemplate, part } from './page';

/** The city that each row shows now. Its id changes when a new city is saved. */
const shown = new WeakMap<Element, City>();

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
  markRow(row);
}

/** Apart from `updateRow`, because a save makes a row clean without changing it. */
export function markRow(row: Element): void {
  const city = shown.get(row);
  if (!city) return;
  const dirty = cities.dirtyFields(city);
  for (const field of FIELDS) {
    const isDirty = dirty.includes(field);
    part(row, `.${field}`).classList.toggle('dirty', isDirty);
    part(row, `.${field}`).title = isDirty ? 'Not saved' : '';
  }
}
