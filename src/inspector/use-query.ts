import { startTransition, useEffect, useReducer, useState } from "react";
import { messageOf } from "../../worker/bus/user-error.ts";
import type { Answer, Query, QueryArguments } from "../../worker/inspect/queries.ts";
import { isPowered } from "../../worker/machine/events.ts";
import type { Vm } from "../client/vm.ts";
import { poll } from "../components/poll.ts";
import { useObservable } from "../components/use-observable.ts";

const REFRESH_MILLISECONDS = 500;
/** The guest stands still while the worker answers, so a slow question is asked less often. */
const REST_PER_ANSWER_TIME = 10;
const LONGEST_REST_MILLISECONDS = 3000;

export interface Reading<Value> {
  /** Absent until the machine has answered. */
  readonly value?: Value;
  readonly problem?: string;
}

function restAfter(answerTime: number): number {
  const rest = Math.min(REST_PER_ANSWER_TIME * answerTime, LONGEST_REST_MILLISECONDS);
  return Math.max(REFRESH_MILLISECONDS, rest);
}

/**
 * Asks again and again while the machine has power, since even a paused one can be reset, and once when it has
 * lost it. `refresh` asks at once. The arguments must be JSON.
 */
export function useQuery<Name extends Query>(
  vm: Vm,
  query: Name,
  ...rest: QueryArguments<Name>
): Reading<Answer<Name>> & { readonly refresh: () => void } {
  const state = useObservable(vm.state);
  const { status } = state;
  // A step may begin and end between two renderings, and leave the status as it was.
  const pausedState = status === "paused" ? state : undefined;
  const [requests, refresh] = useReducer((count: number) => count + 1, 0);
  const [reading, setReading] = useState<Reading<Answer<Name>>>({});
  const written = JSON.stringify(rest);

  useEffect(() => {
    const ask = (): Promise<Reading<Answer<Name>>> =>
      vm.inspect(query, ...(JSON.parse(written) as QueryArguments<Name>)).then(
        (value) => ({ value }),
        (error: unknown) => ({ problem: messageOf(error) }),
      );
    return poll({
      ask,
      onAnswer: (next) => startTransition(() => setReading(next)),
      restAfter: isPowered(status) ? restAfter : undefined,
    });
  }, [vm, query, written, status, pausedState, requests]);

  return { ...reading, refresh };
}
