import type { ReactNode } from "react";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";

export function RegistersTab({ vm }: TabProps): ReactNode {
  return <pre>{useQuery(vm, "registers").value?.join("\n")}</pre>;
}
