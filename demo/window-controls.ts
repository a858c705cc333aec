// The switches that each window has for itself.
import { skip, type Subscription } from 'rxjs';
import { autoSave, type SaveState } from 'samekey';
import { cities, country$, isColleague, saver } from './data';
import { setOffline } from './network';
import { element, reasonOf, setText } from './page';

/** A switch keeps its position through a reload. */
function mountSwitch(id: string, onChange: (isOn: boolean) => void): void {
  const box = element<HTMLInputElement>(id);
  box.checked = sessionStorage.getItem(id) === 'true';
  box.onchange = () => {
    sessionStorage.setItem(id, String(box.checked));
    onChange(box.checked);
  };
  if (box.checked) onChange(true);
}

function describe({ status, error }: SaveState): string {
  if (status === 'saving') return 'Saving…';
  if (status === 'idle') return cities.isDirty() ? '' : 'Nothing left to save.';
  return `Not all is saved. ${reasonOf(error)} Your edits are kept.`;
}

function startAutoSave(): Subscription {
  const saving = autoSave(cities, saver);
  // Nobody awaits these saves, so their outcome is known only from the save state.
  const changes$ = cities.saveState$().pipe(skip(1));
  saving.add(changes$.subscribe((state) => setText('save-status', describe(state))));
  return saving;
}

export function mountWindowControls(): void {
  mountSwitch('offline', setOffline);

  let saving: Subscription | undefined;
  mountSwitch('autosave', (isOn) => {
    saving?.unsubscribe();
    saving = isOn ? startAutoSave() : undefined;
    setText('save-status', '');
  });

  const link = element<HTMLAnchorElement>('colleague');
  link.hidden = isColleague;
  if (isColleague) setText('window-name', 'Colleague');
  country$.subscribe((country) => {
    link.href = `?${new URLSearchParams({ country, user: 'colleague' })}`;
  });
}
