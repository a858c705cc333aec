// All of the app's state. The other modules only show it and call it.
import { BehaviorSubject, map, type Observable } from 'rxjs';
import { byFields, createCache, createHistory, createStore, type Query } from 'samekey';
import { httpFetcher, restSaver } from 'samekey/http';
import { indexedDbStorage, persist } from 'samekey/persist';
import { type City, WORLD } from './city';
import { fetchIfOnline } from './network';

export const TTL = 60_000;

const parameters = new URLSearchParams(location.search);
/** Windows that share a storage act as one user, so a colleague's window has its own. */
export const isColleague = parameters.get('user') === 'colleague';

export const cities = createStore<City>({ identity: byFields('id') });
export const cache = createCache(cities, { ttl: TTL, retry: 1, refetchOn: { reconnect: true } });
export const history = createHistory(cities);
export const persistence = persist(cities, {
  storage: indexedDbStorage(isColleague ? 'samekey-demo-colleague' : 'samekey-demo'),
  cache,
});

export const saver = restSaver<City>('/api/cities', {
  serverIds: true,
  update: 'fields',
  // The server refuses a save of an old revision. The store then merges the newer row and sends again.
  ifMatch: ({ rev }) => `"${rev}"`,
  // So a new city whose reply was lost can be sent again.
  idempotent: true,
  timeout: 10_000,
  fetch: fetchIfOnline,
});

export function citiesOf(country: string): Query<City> {
  const isInside = (city: City): boolean => country === WORLD || city.country === country;
  const url = `/api/cities?${new URLSearchParams({ country })}`;
  // A city that the server no longer lists is gone, and one that is added here joins the list.
  return cache.query(['cities', country], httpFetcher<City>(url, { fetch: fetchIfOnline }), {
    replace: isInside,
    includes: isInside,
  });
}

export const country$ = new BehaviorSubject(parameters.get('country') ?? 'NZ');
export const query$: Observable<Query<City>> = country$.pipe(map(citiesOf));
