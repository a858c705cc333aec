// What every function of this entry needs of Angular's injector.
import { assertInInjectionContext, inject, Injector, PendingTasks } from '@angular/core';
import { type Observable, Subscription } from 'rxjs';
import { demand } from '../errors';

/** The option that every function with a lifetime takes. */
export interface InjectOptions {
  /** The injector to live and end with, for a call outside an injection context. */
  injector?: Injector | undefined;
}

/** `caller` is the public function, which Angular's error names if there is no context. */
export function injectorFor(
  caller: (...args: never[]) => unknown,
  options: InjectOptions,
): Injector {
  if (options.injector) return options.injector;
  assertInInjectionContext(caller);
  return inject(Injector);
}

/** A value given in place of the function would fail much later, inside change detection. */
export function demandFunction(select: unknown, name: string): void {
  demand(typeof select === 'function', `A function such as () => ${name} is wanted`, select);
}

/** Keeps the app from being stable, and a server from rendering, while `isBusy$` says true. */
export function reportWork(injector: Injector, isBusy$: Observable<boolean>): Subscription {
  const tasks = injector.get(PendingTasks);
  let endTask: (() => void) | undefined;
  const end = (): void => {
    endTask?.();
    endTask = undefined;
  };
  const subscription = new Subscription(end);
  subscription.add(
    isBusy$.subscribe({
      next(isBusy) {
        if (isBusy) endTask ??= tasks.add();
        else end();
      },
      complete: end,
    }),
  );
  return subscription;
}
