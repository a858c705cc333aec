import { type Conflict, SaveError } from 'samekey';
import { showChanges, summarise } from './change-list';
import { type City, WORLD } from './city';
import { cities, country$, history, persistence, saver } from './data';
import { element, fromTemplate, part, reasonOf, setText, showValue } from './page';

/** Unlike `disabled`, this leaves the keyboard's focus on a button that has just been used. */
function enable(id: string, isEnabled: boolean): void {
  element(id).ariaDisabled = String(!isEnabled);
}

function conflictItem({ local, remote, paths }: Conflict<City>): HTMLElement {
  const city = (local ?? remote) as City;
  const item = fromTemplate('conflict');
  part(item, 'b').textContent = `${city.name}: ${paths.join(', ')}`;
  for (const [side, value] of [
    ['local', local],
    ['remote', remote],
  ] as const) {
    const fields = paths.map(([field]) => showValue(value?.[field as keyof City]));
    part(item, `.${side} span`).textContent = value ? fields.join(', ') : 'removed';
    part(item, `.${side}`).onclick = () => {
      cities.resolve(city, side);
      element('save').focus();
    };
  }
  return item;
}

async function save(): Promise<void> {
  if (!cities.isDirty()) return;
  if (!navigator.onLine) return setText('save-status', 'You are offline. Your edits are kept.');
  setText('save-status', 'Saving…');
  try {
    const { saved } = await cities.save(saver);
    setText('save-status', `Saved: ${summarise(saved)}.`);
  } catch (error) {
    if (!(error instanceof SaveError)) throw error;
    const [{ entity, error: cause }] = (error as SaveError<City>).failures;
    setText('save-status', `${entity.name} was not saved. ${reasonOf(cause)} Your edits are kept.`);
  }
}

function add(event: SubmitEvent): void {
  event.preventDefault();
  const name = element<HTMLInputElement>('new-name');
  const population = element<HTMLInputElement>('new-population').valueAsNumber || 0;
  // A negative id is temporary: the server's reply brings the real one.
  const id = -Math.ceil(Math.random() * 2 ** 48);
  cities.add({ id, name: name.value, country: country$.value, population });
  (event.target as HTMLFormElement).reset();
  name.focus();
}

export function mountEditPanel(): void {
  element('save').onclick = save;
  element('undo').onclick = history.undo;
  element('redo').onclick = history.redo;
  element('revert').onclick = () => cities.revert();
  element('add').onsubmit = add;

  history.canUndo$.subscribe((can) => enable('undo', can));
  history.canRedo$.subscribe((can) => enable('redo', can));
  cities.isDirty$().subscribe((isDirty) => ['save', 'revert'].forEach((id) => enable(id, isDirty)));
  country$.subscribe((country) => (element('add').hidden = country === WORLD));
  cities.pending$.subscribe((pending) => {
    setText('pending-summary', cities.isDirty() ? summarise(pending) : 'Nothing pending');
    showChanges('pending', pending);
  });
  cities.conflicts$.subscribe((conflicts) =>
    element('conflicts').replaceChildren(...conflicts.map(conflictItem)),
  );
  persistence.errors$.subscribe(({ message }) => setText('save-status', message));
}
