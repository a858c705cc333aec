/** Resolves when the work does, or when the signal aborts. */
export function untilAborted(
  work: Promise<unknown>,
  signal: AbortSignal | undefined,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) resolve(undefined);
    signal?.addEventListener('abort', resolve);
    void work.then(resolve, reject).then(() => signal?.removeEventListener('abort', resolve));
  });
}
