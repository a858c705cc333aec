// Takes this window off the network, as a browser's developer tools do. A real app needs none of this.

/** A `fetch` that fails while the window is offline. */
export function fetchIfOnline(...request: Parameters<typeof fetch>): Promise<Response> {
  return navigator.onLine ? fetch(...request) : Promise.reject(new TypeError('Offline'));
}

export function setOffline(isOffline: boolean): void {
  // A property of the object hides the browser's own, which is on the prototype.
  if (isOffline) Object.defineProperty(navigator, 'onLine', { value: false, configurable: true });
  else Reflect.deleteProperty(navigator, 'onLine');
  dispatchEvent(new Event(navigator.onLine ? 'online' : 'offline'));
}
