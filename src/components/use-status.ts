import { useCallback, useSyncExternalStore } from "react";
import type { Vm, VmStatus } from "../client/vm.ts";

/** Draws again only when the status changes, where the whole state changes with each report of progress or speed. */
export function useStatus({ state }: Vm): VmStatus {
  const subscribe = useCallback((onChange: () => void) => state.subscribe(onChange), [state]);
  return useSyncExternalStore(subscribe, () => state.value.status);
}
