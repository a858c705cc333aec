import { useCallback, useMemo, useSyncExternalStore } from 'react';
import type { Observable } from 'rxjs';
import type { Source } from '../store/port';

/** `read` must give the same object until `changes$` emits, and both must be memoised. */
export function useLive<V>(
  asRendered: Source<unknown>['asRendered'],
  changes$: Observable<unknown>,
  read: () => V,
): V {
  const subscribe = useCallback(
    (notify: () => void) => {
      // After an error the read throws too, which takes it to an error boundary.
      const subscription = changes$.subscribe({ next: notify, error: notify });
      // StrictMode subscribes again at once. Leaving a moment later keeps the request alive.
      return () => queueMicrotask(() => subscription.unsubscribe());
    },
    [changes$],
  );
  const readRendered = useMemo(() => {
    let held: [V] | undefined;
    return () => (held ??= [asRendered(read)])[0];
  }, [asRendered, read]);
  return useSyncExternalStore(subscribe, read, readRendered);
}
