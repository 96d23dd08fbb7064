import type { Vm, VmStatus } from "../client/vm.ts";
import { usePartOf } from "./use-observable.ts";

/** The rest of the state changes with each report of progress or speed. */
export function useStatus(vm: Vm): VmStatus {
  return usePartOf(vm.state, ({ status }) => status);
}
