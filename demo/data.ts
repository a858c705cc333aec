// All of the app's state. The other modules only show it and call it.
import { BehaviorSubject, map, type Observable } from 'rxjs';
import { byFields, createCache, createHistory, createStore, type Query } from 'samekey';
import { httpFetcher, restSaver } from 'samekey/http';
import { indexedDbStorage, persist } from 'samekey/persist';
import { type City, WORLD } from './city';

export const TTL = 60_000;

export const cities = createStore<City>({ identity: byFields('id') });
export const cache = createCache(cities, { ttl: TTL, retry: 1, refetchOn: { reconnect: true } });
export const history = createHistory(cities);
export const persistence = persist(cities, {
  storage: indexedDbStorage('samekey-demo'),
  cache,
  // The whole world is quicker to fetch than to store. Edits to its cities are still kept.
  skip: ([, country]) => country === WORLD,
});

export const saver = restSaver<City>('/api/cities', {
  serverIds: true,
  update: 'fields',
  // The server refuses a save of an old revision. The store then merges the newer row and sends again.
  ifMatch: ({ rev }) => `"${rev}"`,
  // So a new city whose reply was lost can be sent again.
  idempotent: true,
  timeout: 10_000,
});

export function citiesOf(country: string): Query<City> {
  const isInside = (city: City): boolean => country === WORLD || city.country === country;
  const url = `/api/cities?${new URLSearchParams({ country })}`;
  // A city that the server no longer lists is gone, and one that is added here joins the list.
  return cache.query(['cities', country], httpFetcher<City>(url), {
    replace: isInside,
    includes: isInside,
  });
}

export const country$ = new BehaviorSubject(
  new URLSearchParams(location.search).get('country') ?? 'NZ',
);
export const query$: Observable<Query<City>> = country$.pipe(map(citiesOf));
