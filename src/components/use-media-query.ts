import { useMemo } from "react";
import type { Observable } from "../client/signal.ts";
import { useObservable } from "./use-observable.ts";

function observeMedia(query: string): Observable<boolean> {
  const media = matchMedia(query);
  return {
    get value(): boolean {
      return media.matches;
    },
    subscribe(listener): () => void {
      const notify = (): void => listener(media.matches);
      media.addEventListener("change", notify);
      return () => media.removeEventListener("change", notify);
    },
  };
}

export function useMediaQuery(query: string): boolean {
  return useObservable(useMemo(() => observeMedia(query), [query]));
}
