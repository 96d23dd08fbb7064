import { wrap } from "comlink";
import type { Library } from "../../worker/browser/storage/protocol.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import { Cancelled } from "../dialogue/dialogue.ts";

/** An error loses its class on the way from a worker, but keeps its name. */
function revive(error: unknown): never {
  if (error instanceof Error && error.name === "UserError") throw new UserError(error.message);
  if (error instanceof Error && error.name === "AbortError") throw new Cancelled();
  throw error;
}

/** The page's end of the storage worker, which is started when it is first needed. */
export class LibraryLink {
  private connection: { library: Library; failed: Promise<never> } | undefined;

  call<Result>(request: (library: Library) => Promise<Result>): Promise<Result> {
    const { library, failed } = (this.connection ??= this.connect());
    return Promise.race([request(library).catch(revive), failed]);
  }

  private connect(): { library: Library; failed: Promise<never> } {
    const worker = new Worker(new URL("../../worker/browser/storage/main.ts", import.meta.url), {
      type: "module",
    });
    const failed = new Promise<never>((_resolve, reject) => {
      worker.addEventListener("error", () => {
        worker.terminate();
        this.connection = undefined;
        reject(
          new UserError("The script that handles files could not be run. Check the connection, then reload."),
        );
      });
    });
    return { library: wrap<Library>(worker), failed };
  }
}
