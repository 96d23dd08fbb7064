import { useEffect, useEffectEvent, useState } from "react";

/**
 * Takes what is dropped anywhere on the page, and tells whether files are being dragged over it. Without
 * `onDrop` a drop is refused, since the browser would otherwise leave the page to show the file. An element
 * that takes drops of its own claims them with `preventDefault`.
 */
export function useFileDrop(onDrop: ((transfer: DataTransfer) => void) | undefined): boolean {
  const [dragging, setDragging] = useState(false);

  const handle = useEffectEvent((event: DragEvent) => {
    const { type, dataTransfer, defaultPrevented } = event;
    if (defaultPrevented || !dataTransfer?.types.includes("Files")) {
      setDragging(false);
      return;
    }
    event.preventDefault();
    dataTransfer.dropEffect = onDrop ? "copy" : "none";
    const staysInPage = type === "dragover" || (type === "dragleave" && event.relatedTarget !== null);
    setDragging(staysInPage && onDrop !== undefined);
    if (type === "drop") {
      onDrop?.(dataTransfer);
    }
  });

  useEffect(() => {
    const listening = new AbortController();
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, (event) => handle(event), { signal: listening.signal });
    }
    return () => listening.abort();
  }, []);

  return dragging;
}
