import { failureOf } from "../../worker/browser/failure.ts";
import type { ProgressListener } from "../../worker/browser/storage/protocol.ts";
import { Store } from "../client/signal.ts";

const NEWS_MILLISECONDS = 12_000;

/** The user changed their mind. Nothing is said about it. */
export class Cancelled extends Error {
  override readonly name = "Cancelled";

  constructor() {
    super("It was cancelled.");
  }
}

/** Something that takes long enough for a progress bar. */
export interface Task {
  readonly title: string;
  readonly done: number;
  /** Zero while it is unknown. */
  readonly total: number;
  readonly cancel?: () => void;
}

export interface Message {
  readonly tone: "problem" | "news";
  readonly text: string;
  readonly action?: { readonly label: string; readonly run: () => void };
}

/** Files that a machine needs and that only the user has. */
export interface FileRequest {
  readonly title: string;
  /** A folder has no size. */
  readonly wanted: readonly { readonly name: string; readonly size?: number }[];
  /** What is wrong with the files that were last offered. */
  readonly problem?: string;
  /** Takes those files in spite of the problem, where that can be right. */
  readonly insist?: () => void;
  readonly offer: (files: readonly File[]) => void;
  readonly cancel: () => void;
}

/** What the page has to tell or ask the user, over whichever view it shows. */
export class Dialogue {
  readonly task = new Store<Task | undefined>(undefined);
  readonly message = new Store<Message | undefined>(undefined);
  readonly request = new Store<FileRequest | undefined>(undefined);
  private readonly tasks = new Map<symbol, Task>();

  /** News goes away by itself, unless it offers something to do. */
  tell(text: string, action?: Message["action"]): void {
    const message = { tone: "news", text, action } as const;
    this.message.set(message);
    if (!action) setTimeout(() => this.message.value === message && this.dismiss(), NEWS_MILLISECONDS);
  }

  complain(error: unknown): void {
    if (!(error instanceof Cancelled)) {
      this.message.set({ tone: "problem", text: failureOf(error).message });
    }
  }

  dismiss(): void {
    this.message.set(undefined);
  }

  /** For work that nothing waits for: its failure becomes a message. */
  attempt(work: Promise<unknown>): void {
    work.catch((error: unknown) => this.complain(error));
  }

  /** Shows the progress of `work`. Of several tasks, the latest is shown. */
  async show<Result>(
    { title, cancel }: Pick<Task, "title" | "cancel">,
    work: (onProgress: ProgressListener) => Promise<Result>,
  ): Promise<Result> {
    const key = Symbol(title);
    const publish = (): void => this.task.set([...this.tasks.values()].at(-1));
    this.tasks.set(key, { title, done: 0, total: 0, cancel });
    publish();
    try {
      return await work((done, total) => {
        // Progress comes on a port of its own, so it may trail the result.
        if (this.tasks.has(key)) this.tasks.set(key, { title, done, total, cancel });
        publish();
      });
    } finally {
      this.tasks.delete(key);
      publish();
    }
  }
}
