import { computed, DestroyRef, effect, signal, type Signal, untracked } from '@angular/core';
import type { AbstractControl, FormGroup } from '@angular/forms';
import { merge, NEVER, type Observable } from 'rxjs';
import { demand } from '../errors';
import { deepEqual } from '../identity/equal';
import { isObject } from '../identity/kind';
import type { Conflict, Ref, SaveState, Store } from '../store';
import { observe, portOf } from '../store/port';
import { FormSync, type Messages } from './form-sync';
import { isGroup } from './form-values';
import { demandFunction, type InjectOptions, injectorFor } from './injection';
import { constant, injectLive, type Live, savingStateOf, steadyRef } from './live';

/** The options of `bindForm`. */
export interface BindFormOptions extends InjectOptions {
  /**
   * Finds the messages in the error of a failed save, by the path of their control, such as
   * `'address.city'`. Each becomes that control's `server` error until the entity is edited again.
   */
  errors?: (error: unknown) => Readonly<Record<string, string>> | null | undefined;
  /** For each FormArray, by its path without indexes, the function that makes one of its rows. */
  rows?: Readonly<Record<string, () => AbstractControl>>;
}

/** What `bindForm` returns. */
export interface FormBinding<T> {
  /** The entity's unsaved top-level fields. */
  readonly dirtyFields: Signal<readonly (keyof T & string)[]>;
  /** How the entity's save stands. */
  readonly saveState: Signal<SaveState>;
  /** The entity's open conflict, if it has one. */
  readonly conflict: Signal<Conflict<T> | undefined>;
  /** The message for each field that the server or the store has refused. */
  readonly errors: Signal<Readonly<Record<string, string | undefined>>>;
  /** Drops the entity's edits, and any text that has not reached it. */
  revert(): void;
}

interface Standing<T> {
  readonly dirtyFields: readonly (keyof T & string)[];
  readonly saveState: SaveState;
  readonly conflict: Conflict<T> | undefined;
}

const NO_ENTITY = {
  dirtyFields: [],
  saveState: { status: 'idle', error: undefined },
  conflict: undefined,
} as const;

/**
 * Binds a reactive form to an entity, both ways, from the next change detection on. Typing edits the
 * entity, and a change of the entity fills the controls. A control is dirty while it is unsaved.
 */
export function bindForm<T extends object>(
  form: FormGroup,
  store: Store<T>,
  ref: () => Ref<NoInfer<T>> | null | undefined,
  options: BindFormOptions = {},
): FormBinding<T> {
  demand(isObject(form) && isGroup(form), 'A FormGroup is wanted', form);
  demandFunction(ref, 'ref');
  const injector = injectorFor(bindForm, options);
  const steady = steadyRef(store, ref);
  const sync = new FormSync(form, store, options.rows ?? {}, options.errors ?? (() => undefined));
  const messages = signal<Messages>({}, { equal: deepEqual });

  const run = (): void =>
    untracked(() => {
      sync.run();
      messages.set(sync.messages);
    });
  effect(
    (onCleanup) => {
      const bound = steady();
      untracked(() => {
        sync.bind(bound);
        // Once outside the subscription, so that a mistake in the options reaches the ErrorHandler.
        run();
        const subscription = merge(form.valueChanges, changesOf(store, bound)).subscribe(run);
        onCleanup(() => subscription.unsubscribe());
      });
    },
    { injector },
  );
  injector.get(DestroyRef).onDestroy(() => sync.close());

  const standing = injectLive(injector, steady, (bound) =>
    bound === undefined ? constant<Standing<T>>(NO_ENTITY) : liveStanding(store, bound),
  );
  return {
    dirtyFields: computed(() => standing().dirtyFields, { equal: deepEqual }),
    saveState: computed(() => standing().saveState),
    conflict: computed(() => standing().conflict),
    errors: messages.asReadonly(),
    revert() {
      sync.revert();
      run();
    },
  };
}

/** Emits at each commit that touches the entity, be it only its original or its save state. */
function changesOf<T extends object>(
  store: Store<T>,
  ref: Ref<T> | undefined,
): Observable<unknown> {
  if (ref === undefined) return NEVER;
  return observe(portOf(store).entityTrigger(ref), () => ({}));
}

function liveStanding<T extends object>(store: Store<T>, ref: Ref<T>): Live<Standing<T>> {
  const port = portOf(store);
  const isOwn = ({ local, remote }: Conflict<T>): boolean =>
    port.find(local ?? remote) === port.find(ref);
  return {
    read: () => ({
      dirtyFields: store.dirtyFields(ref),
      saveState: store.saveState(ref),
      conflict: store.conflicts().find(isOwn),
    }),
    changes$: changesOf(store, ref),
    isBusy$: savingStateOf(store, ref),
  };
}
