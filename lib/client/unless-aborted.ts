/** Waits for a promise, but rejects on an abort. The application's promises may never settle. */
export function unlessAborted<T>(work: T | Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void Promise.resolve(work)
      .then(resolve, reject)
      .then(() => signal?.removeEventListener('abort', abort));
  });
}
