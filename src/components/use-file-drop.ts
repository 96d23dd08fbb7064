import { useEffect, useEffectEvent, useState } from "react";

/**
 * Takes files dropped anywhere on the page, and tells whether some are being dragged over it. Without
 * `onFiles` a drop is refused, since the browser would otherwise leave the page to show the file.
 */
export function useFileDrop(onFiles: ((files: File[]) => void) | undefined): boolean {
  const [dragging, setDragging] = useState(false);

  const handle = useEffectEvent((event: DragEvent) => {
    const { type, dataTransfer } = event;
    if (!dataTransfer?.types.includes("Files")) {
      return;
    }
    event.preventDefault();
    dataTransfer.dropEffect = onFiles ? "copy" : "none";
    const staysInPage = type === "dragover" || (type === "dragleave" && event.relatedTarget !== null);
    setDragging(staysInPage && onFiles !== undefined);
    if (type === "drop") {
      onFiles?.([...dataTransfer.files]);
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
