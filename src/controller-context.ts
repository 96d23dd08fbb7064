import { createContext, use } from "react";
import type { AppController } from "./app-controller.ts";
import { useObservable } from "./components/use-observable.ts";
import type { Catalogue } from "./launch/catalogue.ts";

export const ControllerContext = createContext<AppController | undefined>(undefined);

export function useController(): AppController {
  return use(ControllerContext)!;
}

/** `undefined` until it has arrived, and if it never does. */
export function useCatalogue(): Catalogue | undefined {
  const catalogue = useObservable(useController().catalogue);
  return catalogue && "folder" in catalogue ? catalogue : undefined;
}
