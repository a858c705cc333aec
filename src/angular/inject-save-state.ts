import type { Signal } from '@angular/core';
import { combineLatest, map, merge } from 'rxjs';
import { demand } from '../errors';
import type { SaveState, Store } from '../store';
import { mostPressingOf } from '../store/port';
import { demandFunction, type InjectOptions, injectorFor } from './injection';
import { busyStateOf, injectLive, type Live } from './live';

/** The most pressing save state in a store, or in several that are saved together. */
export function injectSaveState(
  stores: () => Pick<Store<object>, 'saveState'> | readonly Pick<Store<object>, 'saveState'>[],
  options: InjectOptions = {},
): Signal<SaveState> {
  demandFunction(stores, 'store');
  return injectLive(injectorFor(injectSaveState, options), stores, (selected) =>
    liveSaveState([selected].flat() as Store<object>[]),
  );
}

function liveSaveState(stores: readonly Store<object>[]): Live<SaveState> {
  for (const store of stores) {
    demand(typeof store?.saveState$ === 'function', 'A store is wanted', store);
  }
  return {
    read: () => mostPressingOf(stores.map((store) => store.saveState())),
    changes$: merge(...stores.map((store) => store.saveState$())),
    isBusy$: combineLatest(stores.map(busyStateOf)).pipe(map((each) => each.includes(true))),
  };
}
