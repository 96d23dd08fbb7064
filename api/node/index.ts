import { HostedVm } from "../hosted-vm.ts";
import type { Vm, VmConfig, VmOptions } from "../types.ts";
import { NODE_HOST } from "./host.ts";

export function createVm(config?: VmConfig, options?: VmOptions): Vm {
  return new HostedVm(NODE_HOST, config, options);
}
