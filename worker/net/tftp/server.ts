/** Serves the files of one folder, for reading. As in QEMU, it answers from its own port. */

import type { Clock, Timer } from "../../bus/clock.ts";
import { FolderError } from "../../files/folder.ts";
import { read16 } from "../bytes.ts";
import { RecentMap } from "../recent-map.ts";
import { keyOf } from "../routes.ts";
import type { ReadableFolder } from "../served-folder.ts";
import type { Datagram, DatagramSender } from "../udp.ts";
import {
  ERROR,
  errorMessage,
  HEADER_LENGTH,
  negotiate,
  OPCODE,
  parseReadRequest,
  TftpError,
} from "./messages.ts";
import { Transfer } from "./transfer.ts";

export const TFTP_PORT = 69;
export const MOST_TRANSFERS = 32;

interface Session {
  readonly key: number;
  readonly reply: (message: Uint8Array) => void;
  /** Absent while the file is being opened. */
  transfer?: Transfer;
  deadline: number;
}

export class TftpServer {
  private readonly sessions = new RecentMap<number, Session>(MOST_TRANSFERS, ({ transfer }) =>
    transfer?.close(),
  );
  private readonly timer: Timer;
  private opening = 0;

  constructor(
    private readonly folder: ReadableFolder,
    private readonly clock: Clock,
    private readonly send: DatagramSender,
    private readonly hurry: () => void,
  ) {
    this.timer = clock.createTimer(() => this.expire());
  }

  receive({ from, to, data }: Datagram): void {
    if (data.length < HEADER_LENGTH) return;
    const key = keyOf(from);
    const reply = (message: Uint8Array): void => this.send({ from: to, to: from, data: message });
    const opcode = read16(data, 0);
    if (opcode === OPCODE.ack) this.acknowledge(key, read16(data, 2));
    else if (opcode === OPCODE.error) this.sessions.delete(key);
    else if (opcode === OPCODE.write)
      reply(errorMessage(new TftpError(ERROR.accessViolation, "Files are read-only")));
    else if (opcode === OPCODE.read && this.opening < MOST_TRANSFERS) {
      void this.start({ key, reply, deadline: Infinity }, data);
    }
  }

  reset(): void {
    this.sessions.clear();
    this.timer.cancel();
  }

  private acknowledge(key: number, block: number): void {
    const session = this.sessions.get(key);
    if (!session) return;
    this.sessions.set(key, session);
    session.transfer?.acknowledge(block);
  }

  private async start(session: Session, message: Uint8Array): Promise<void> {
    const isCurrent = (): boolean => this.sessions.get(session.key) === session;
    this.sessions.set(session.key, session);
    this.opening++;
    this.hurry();
    try {
      session.transfer = await this.open(session, message);
      if (isCurrent()) session.transfer.sendWindow();
      else session.transfer.close();
    } catch (error) {
      if (!isCurrent()) return;
      session.reply(errorMessage(error));
      this.sessions.delete(session.key);
    } finally {
      this.opening--;
    }
  }

  private async open(session: Session, message: Uint8Array): Promise<Transfer> {
    const request = parseReadRequest(message);
    const { kind, size } = await this.folder.stat(request.path);
    if (kind !== "file") throw new FolderError(kind === "link" ? "EACCES" : "EISDIR");
    const file = await this.folder.open(request.path, { writable: false });
    return new Transfer(file, size, negotiate(request, size), {
      send: session.reply,
      wait: (nanoseconds) => this.setDeadline(session, this.clock.now() + nanoseconds),
      hurry: this.hurry,
      finished: () => this.sessions.delete(session.key),
    });
  }

  private setDeadline(session: Session, deadline: number): void {
    session.deadline = deadline;
    if (deadline < this.timer.deadline) this.timer.set(deadline);
  }

  private expire(): void {
    const now = this.clock.now();
    for (const session of this.sessions.values()) {
      const isDue = session.deadline <= now;
      this.setDeadline(session, isDue ? Infinity : session.deadline);
      if (isDue) session.transfer?.expire();
    }
  }
}
