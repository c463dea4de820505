import { useSyncExternalStore } from "react";

export interface Store<T> {
  get(): T;
  set(value: T): void;
  use(): T;
}

/** A value that outlives the page that shows it. */
export function createStore<T>(initial: T): Store<T> {
  let value = initial;
  const readers = new Set<() => void>();
  const get = (): T => value;
  function subscribe(reader: () => void): () => void {
    readers.add(reader);
    return () => readers.delete(reader);
  }
  return {
    get,
    set(next) {
      value = next;
      for (const reader of readers) reader();
    },
    use: function useStore() {
      return useSyncExternalStore(subscribe, get);
    },
  };
}
