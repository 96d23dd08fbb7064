import { KIB } from "../../bus/layout.ts";
import { decodeText, encodeText } from "../bytes.ts";
import type { Stream, StreamEvents } from "../outside.ts";
import type { ReadableFolder } from "../served-folder.ts";
import { type Answer, answerTo, HEAD_TOO_LARGE, headOf } from "./answer.ts";

export const HTTP_PORT = 80;
const LONGEST_HEAD = 16 * KIB;
const PIECE_SIZE = 256 * KIB;
const END_OF_HEAD = /\r?\n\r?\n/;

/** A guest's connection to the gateway's own web server, which serves a folder. */
export class HttpConnection implements Stream {
  private input = "";
  private hasInputEnded = false;
  private hasOutputEnded = false;
  private isPaused = false;
  private isAborted = false;
  private wake = (): void => {};

  /** `hurry` gives the host's event loop a turn soon. */
  constructor(
    private readonly folder: ReadableFolder,
    private readonly events: StreamEvents,
    private readonly hurry: () => void,
  ) {
    this.serve().catch(() => {
      if (!this.isAborted) events.failed();
    });
    hurry();
  }

  write(bytes: Uint8Array): boolean {
    if (!this.hasOutputEnded) this.input += decodeText(bytes);
    this.proceed();
    return this.input.length <= LONGEST_HEAD;
  }

  end(): void {
    this.hasInputEnded = true;
    this.proceed();
  }

  abort(): void {
    this.isAborted = true;
    this.proceed();
  }

  pause(): void {
    this.isPaused = true;
  }

  resume(): void {
    this.isPaused = false;
    this.proceed();
  }

  private proceed(): void {
    this.wake();
    this.hurry();
  }

  /** Does `action` once `isReady`, never from inside the caller's call. Rejects once the connection is aborted. */
  private async when(isReady: () => boolean, action?: () => void): Promise<void> {
    await Promise.resolve();
    while (!this.isAborted && !isReady()) await new Promise<void>((resolve) => (this.wake = resolve));
    if (this.isAborted) throw new Error("aborted");
    action?.();
  }

  private tell(event: () => void): Promise<void> {
    return this.when(() => true, event);
  }

  private async serve(): Promise<void> {
    await this.tell(() => this.events.connected());
    for (let answer = await this.nextAnswer(); answer; answer = await this.nextAnswer()) {
      await this.sendAnswer(answer);
      if (answer.isLast) break;
      await this.tell(() => this.events.drained());
    }
    this.hasOutputEnded = true;
    this.input = "";
    await this.tell(() => this.events.drained());
    await this.tell(() => this.events.ended());
  }

  private async nextAnswer(): Promise<Answer | undefined> {
    await this.when(
      () => END_OF_HEAD.test(this.input) || this.input.length > LONGEST_HEAD || this.hasInputEnded,
    );
    const end = END_OF_HEAD.exec(this.input);
    if ((end?.index ?? this.input.length) > LONGEST_HEAD) return HEAD_TOO_LARGE;
    if (!end) return undefined;
    const head = this.input.slice(0, end.index);
    this.input = this.input.slice(end.index + end[0].length);
    return answerTo(head, this.folder);
  }

  private async sendAnswer(answer: Answer): Promise<void> {
    const { body, length = 0 } = answer;
    try {
      await this.send(encodeText(headOf(answer)));
      if (!body) return;
      for (let sent = 0; sent < length; sent += PIECE_SIZE) {
        const piece = new Uint8Array(Math.min(PIECE_SIZE, length - sent));
        this.hurry();
        if ((await body.file.read(body.start + sent, piece)) < piece.length)
          throw new Error("the file shrank");
        await this.send(piece);
      }
    } finally {
      await body?.file.close();
    }
  }

  private send(bytes: Uint8Array): Promise<void> {
    return this.when(
      () => !this.isPaused,
      () => this.events.data(bytes),
    );
  }
}
