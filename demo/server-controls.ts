// The demo's own levers on its server. Nothing here is cached, so it uses plain fetch.
import { cities, country$ } from './data';
import { element, setText } from './page';

async function call<R>(method: string, path: string, body?: object): Promise<R> {
  const headers = { 'content-type': 'application/json' };
  const response = await fetch(`/api/${path}`, { method, headers, body: JSON.stringify(body) });
  return (response.status === 200 ? await response.json() : undefined) as R;
}

export async function mountCountries(): Promise<void> {
  const select = element<HTMLSelectElement>('country');
  const names = new Intl.DisplayNames('en', { type: 'region' });
  const options = (await call<string[]>('GET', 'countries')).map(
    (code) => new Option(names.of(code), code),
  );
  select.append(...options.sort((a, b) => a.text.localeCompare(b.text, 'en')));
  select.value = country$.value;
  select.onchange = () => {
    const url = new URL(location.href);
    url.searchParams.set('country', select.value);
    history.replaceState(null, '', url);
    country$.next(select.value);
  };
}

export async function mountServerControls(): Promise<void> {
  element('meddle').onclick = async () => {
    const ids = cities.pending().modified.map(({ after }) => after.id);
    await call('POST', 'meddle', { country: country$.value, ids });
    setText(
      'server-status',
      'The data has changed, also in the cities you are editing. Refetch to see it.',
    );
  };
  const mood = await call<Record<string, boolean>>('GET', 'mood');
  for (const [name, isOn] of Object.entries(mood)) {
    const box = element<HTMLInputElement>(name);
    box.checked = isOn;
    box.disabled = false;
    box.onchange = () => call('PUT', 'mood', { [name]: box.checked });
  }
}
