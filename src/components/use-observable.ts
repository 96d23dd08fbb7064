import { useCallback, useSyncExternalStore } from "react";
import type { Observable } from "../client/signal.ts";

/** Draws again only when the part that `select` picks has changed. */
export function usePartOf<Value, Part>(observable: Observable<Value>, select: (value: Value) => Part): Part {
  const subscribe = useCallback((onChange: () => void) => observable.subscribe(onChange), [observable]);
  return useSyncExternalStore(subscribe, () => select(observable.value));
}

export function useObservable<Value>(observable: Observable<Value>): Value {
  return usePartOf(observable, (value) => value);
}
