// JavaScript has no test for a proxy, so each library's is known by a mark of its own.

/** Whether the object is a reactive one of Vue, Svelte or MobX. */
export function isReactive(value: object): boolean {
  return targetOf(value) !== value || isSvelteState(value) || isMobxObservable(value);
}

/** The object behind a proxy of Vue's. Any other object is its own target. */
export function targetOf(value: object): object {
  const target = (value as { __v_raw?: unknown }).__v_raw;
  // An own field of that name is data.
  if (typeof target !== 'object' || target === null || Object.hasOwn(value, '__v_raw')) {
    return value;
  }
  return targetOf(target);
}

// Setting the prototype that an object already has does nothing, even to a frozen one. Svelte refuses it.
function isSvelteState(value: object): boolean {
  try {
    return !Reflect.setPrototypeOf(value, Reflect.getPrototypeOf(value));
  } catch {
    return true;
  }
}

function isMobxObservable(value: object): boolean {
  const symbols = Object.getOwnPropertySymbols(value);
  return symbols.some((symbol) => symbol.description === 'mobx administration');
}
