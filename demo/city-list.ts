import { combineLatest, fromEvent, type Subscription } from 'rxjs';
import { byFields, caseInsensitive, createView, type Query, type ViewOptions } from 'samekey';
import { bindList } from 'samekey/dom';
import type { City } from './city';
import { createRow, destroyRow, updateRow } from './city-row';
import { query$ } from './data';
import { element, reasonOf, setText, showValue } from './page';

const collator = new Intl.Collator('en');

const SORTS: Record<string, ViewOptions<City>['sort']> = {
  population: (a, b) => b.population - a.population,
  name: (a, b) => collator.compare(a.name, b.name),
};

const IDENTITIES: Record<string, ViewOptions<City>['distinct']> = {
  id: undefined,
  place: byFields<City>('name', 'country'),
  name: byFields<Pick<City, 'name'>>({ name: caseInsensitive }),
};

function chosen(id: string): string {
  return element<HTMLInputElement>(id).value;
}

function narrowing(): ViewOptions<City> {
  const search = chosen('search').trim().toLowerCase();
  return {
    filter: ({ name }) => name.toLowerCase().includes(search),
    distinct: IDENTITIES[chosen('identity')],
  };
}

function show(query: Query<City>): Subscription {
  const list = element('cities');
  // Two views, so that typing a search does not sort again.
  const sorted = createView(query, { sort: SORTS[chosen('sort')] });
  const view = createView(sorted, narrowing());
  const subscription = bindList(list, view, {
    create: createRow,
    update: updateRow,
    destroy: destroyRow,
    virtual: { rowHeight: 44 },
  });
  subscription.add(
    fromEvent(element('view-options'), 'input').subscribe(({ target }) => {
      list.scrollTop = 0;
      if (target === element('sort')) sorted.set({ sort: SORTS[chosen('sort')] });
      else view.set(narrowing());
    }),
  );
  subscription.add(
    combineLatest([view.total$, query.state$]).subscribe(
      ([total, { fetching, error, updatedAt }]) => {
        const empty = updatedAt === undefined ? 'Nothing to show' : 'No city matches';
        const count = total ? `${showValue(total)} ${total > 1 ? 'cities' : 'city'}` : empty;
        setText('count', fetching && !total ? 'Loading…' : count);
        setText('error-text', error ? reasonOf(error) : '');
        element('error').hidden = !error;
        list.classList.toggle('fetching', fetching);
      },
    ),
  );
  return subscription;
}

export function mountCityList(): void {
  let shown: Subscription | undefined;
  query$.subscribe((query) => {
    shown?.unsubscribe();
    shown = show(query);
  });
  // Tab alone would go through every row.
  element('cities').onkeydown = ({ key }) =>
    void (key === 'Escape' && element('list-hint').focus());
}
