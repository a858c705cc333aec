export type RefetchCause = 'focus' | 'reconnect';

const page = globalThis as Partial<typeof globalThis>;

export function isPageHidden(): boolean {
  return page.document?.visibilityState === 'hidden';
}

/** Reports that the user or the network has come back. Returns the way to stop. */
export function listenToPage(report: (cause: RefetchCause) => void): () => void {
  const onFocus = (): void => {
    if (!isPageHidden()) report('focus');
  };
  const listeners = [
    [page, 'focus', onFocus],
    [page.document, 'visibilitychange', onFocus],
    [page, 'online', () => report('reconnect')],
  ] as const;
  for (const [target, type, listener] of listeners) target?.addEventListener?.(type, listener);
  return () => {
    for (const [target, type, listener] of listeners) target?.removeEventListener?.(type, listener);
  };
}
