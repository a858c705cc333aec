export interface TabListener {
  /** The tab may be about to close. This may be the last code that it runs. */
  readonly mayClose: () => void;
  readonly shown: () => void;
}

/** Returns the way to stop. Does nothing where there is no tab, as on a server. */
export function listenToTab({ mayClose, shown }: TabListener): () => void {
  const tab = globalThis as Partial<typeof globalThis>;
  const onVisibility = (): void => {
    mayClose();
    if (tab.document?.visibilityState === 'visible') shown();
  };
  tab.addEventListener?.('pagehide', mayClose);
  tab.document?.addEventListener('visibilitychange', onVisibility);
  return () => {
    tab.removeEventListener?.('pagehide', mayClose);
    tab.document?.removeEventListener('visibilitychange', onVisibility);
  };
}
