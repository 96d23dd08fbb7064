import { StrictMode, startTransition } from "react";
import { createRoot } from "react-dom/client";
import { failureOf } from "../worker/browser/failure.ts";
import { App } from "./app.tsx";
import type { AppController } from "./app-controller.ts";
import { BrokenPage } from "./broken-page.tsx";

export function render(controller: AppController, element: Element): void {
  const root = createRoot(element, { onUncaughtError: (error) => void showFailure(error) });

  /** The offer to reload waits until the machine's disks are flushed. */
  async function showFailure(error: unknown): Promise<void> {
    const failure = (await controller.vm?.crash(error)) ?? failureOf(error);
    root.render(<BrokenPage failure={failure} />);
  }

  // A link's machine is running by now. As a transition, the slow first drawing is spread over many short tasks.
  startTransition(() =>
    root.render(
      <StrictMode>
        <App controller={controller} />
      </StrictMode>,
    ),
  );
}
