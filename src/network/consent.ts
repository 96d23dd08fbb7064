/** What the user has agreed to is kept in this browser alone: never in a configuration, a link or a snapshot. */

import { routeOf } from "../../worker/config/relay.ts";
import type { Vm } from "../client/vm.ts";
import type { Launch } from "../launch/launch.ts";

const KEY_PREFIX = "firmament.network-consent.1.";

/** A browser may deny its storage, and the user is then asked each time. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

/** Only a saved machine is remembered, and only for the very route that was agreed to. */
export function wasAgreed({ savedId, config }: Launch): boolean {
  const route = routeOf(config);
  if (savedId === undefined || route === undefined) return false;
  return withStorage((storage) => storage.getItem(KEY_PREFIX + savedId)) === route;
}

export function answer(vm: Vm, { savedId, config }: Launch, isAllowed: boolean): void {
  const agreed = isAllowed ? routeOf(config) : undefined;
  void vm.network.answer(agreed);
  if (savedId === undefined) return;
  if (agreed === undefined) forgetConsent(savedId);
  else withStorage((storage) => storage.setItem(KEY_PREFIX + savedId, agreed));
}

export function forgetConsent(savedId: string): void {
  withStorage((storage) => storage.removeItem(KEY_PREFIX + savedId));
}
