import { type ReactNode, useEffect } from "react";
import { Button } from "react-aria-components";
import { FETCH_ROUTE, routeOf } from "../../worker/config/relay.ts";
import type { Vm } from "../client/vm.ts";
import { Question } from "../components/question.tsx";
import { useObservable } from "../components/use-observable.ts";
import { useStatus } from "../components/use-status.ts";
import type { Launch } from "../launch/launch.ts";
import { answer, wasAgreed } from "./consent.ts";
import "./network.css";

export function allowLabel(route: string): string {
  return route === FETCH_ROUTE ? "Allow fetch" : "Allow this relay";
}

/** What agreeing to a route means. */
export function RouteTerms({ route }: { route: string }): ReactNode {
  if (route === FETCH_ROUTE) {
    return (
      <p>
        The guest's HTTP requests go out through this browser's <code>fetch</code>, without your cookies or
        logins. It can send to any server that you can reach, on your own network too, and read from those
        that allow it.
      </p>
    );
  }
  return (
    <>
      <p className="relay-address">{route}</p>
      <p>
        The guest's connections go through this relay. Whoever runs it learns your address and sees all that
        the guest does not encrypt. The guest can reach whatever the relay can.
      </p>
    </>
  );
}

/** Asks once for each machine. The guest runs meanwhile, and its connections wait. */
export function ConsentQuestion({ vm, launch }: { vm: Vm; launch: Launch }): ReactNode {
  const isUnanswered = useObservable(vm.network.isAllowed) === undefined;
  const status = useStatus(vm);
  const route = routeOf(launch.config);
  const isRemembered = isUnanswered && wasAgreed(launch);
  useEffect(() => {
    if (isRemembered) answer(vm, launch, true);
  }, [isRemembered, vm, launch]);

  if (route === undefined || !isUnanswered || isRemembered || status === "failed") return null;
  return (
    <Question
      title={route === FETCH_ROUTE ? "Let this machine fetch from the web?" : "Let this machine use a relay?"}
      cancelLabel="Stay offline"
      onCancel={() => answer(vm, launch, false)}
      answers={
        <Button className="button" data-variant="primary" onPress={() => answer(vm, launch, true)}>
          {allowLabel(route)}
        </Button>
      }
    >
      <RouteTerms route={route} />
      <p className="hint">The machine runs either way, and its Network tab changes your answer.</p>
    </Question>
  );
}
