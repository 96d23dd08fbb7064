import { useCallback, useSyncExternalStore } from "react";
import type { Observable } from "../client/signal.ts";

export function useObservable<Value>(observable: Observable<Value>): Value {
  const subscribe = useCallback((onChange: () => void) => observable.subscribe(onChange), [observable]);
  return useSyncExternalStore(subscribe, () => observable.value);
}
