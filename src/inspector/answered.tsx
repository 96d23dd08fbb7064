import type { ReactNode } from "react";
import type { Vm } from "../client/vm.ts";
import { Notice } from "../components/notice.tsx";
import { useStatus } from "../components/use-status.ts";
import type { Reading } from "./use-query.ts";

interface AnsweredProps<Value> {
  vm: Vm;
  reading: Reading<Value>;
  children: (value: Value) => ReactNode;
}

/** Shows the machine's answer, or says why there is none. */
export function Answered<Value>({ vm, reading, children }: AnsweredProps<Value>): ReactNode {
  const status = useStatus(vm);
  if (reading.problem) return <Notice>{reading.problem}</Notice>;
  if (reading.value !== undefined) return children(reading.value);
  if (status === "starting") return <p>Waiting for the machine to start.</p>;
  return status === "failed" && <p>The machine has failed, so there is nothing to inspect.</p>;
}
