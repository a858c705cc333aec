import { Observable, type Subscriber } from 'rxjs';
import type { Notifier, Trigger } from './notifier';

/** The observable twin of a read: its value on subscribing, then whenever that differs. */
export function observe<V>(
  trigger: Trigger,
  read: () => V,
  same: (a: V, b: V) => boolean = Object.is,
): Observable<V> {
  return new Observable((subscriber: Subscriber<V>) => {
    let last: V;
    let isStarted = false;
    let hasEndedEarly = false;
    // A join hears from two stores with a queue each, so the order of values is kept here.
    const due: V[] = [];

    const changed = (notifier: Notifier): void => {
      if (!isStarted) return;
      try {
        const value = read();
        if (same(last, value)) return;
        last = value;
        due.push(value);
        notifier.post(() => subscriber.next(due.shift() as V));
      } catch (error) {
        notifier.post(() => subscriber.error(error));
      }
    };
    const ended = (): void => {
      if (isStarted) subscriber.complete();
      else hasEndedEarly = true;
    };

    subscriber.add(trigger.listen({ changed, ended }));
    const first = read();
    last = first;
    isStarted = true;
    trigger.notifier.deliver(() => subscriber.next(first));
    if (hasEndedEarly) subscriber.complete();
  });
}

/** `derive` of the latest `input`, worked out again only when that is another object. */
export function memo<I, O>(input: () => I, derive: (input: I, last?: O) => O): () => O {
  let held: { input: I; output: O } | undefined;
  return () => {
    const now = input();
    if (!held || held.input !== now) held = { input: now, output: derive(now, held?.output) };
    return held.output;
  };
}
