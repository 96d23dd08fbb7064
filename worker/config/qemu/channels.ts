/** Where the bytes of a serial port, the debug console or a monitor go: QEMU's character devices. */

import { UserError } from "../../bus/user-error.ts";
import { type OptionList, parseChoice, parseInteger, readOptions, splitOnce } from "./option-list.ts";

export type SocketAddress = { path: string } | { host: string; port: number };

export interface StdioChannel {
  type: "stdio";
  /** Ctrl-A starts an escape sequence, such as Ctrl-A x to quit. */
  escapes: boolean;
  /** Ctrl-C at a terminal ends the emulator instead of reaching the guest. */
  signals: boolean;
}

export interface FileChannel {
  type: "file";
  path: string;
  append: boolean;
}

export interface SocketChannel {
  type: "socket";
  address: SocketAddress;
  server: boolean;
  /** A server holds the machine back until its first client has connected. */
  wait: boolean;
}

export type Channel = { type: "null" } | StdioChannel | FileChannel | SocketChannel;

export interface QtestOptions {
  channel: Channel;
  /** Standard error when absent. */
  log?: Channel;
}

export const NULL_CHANNEL: Channel = { type: "null" };
export const CONSOLE_CHANNEL: Channel = { type: "stdio", escapes: true, signals: false };

/** QEMU listens on every interface when no host is named. A monitor can write files, so we do not. */
const DEFAULT_HOST = "127.0.0.1";
const MAXIMUM_PORT = 0xffff;

/** Whether Ctrl-A c switches a serial port on this channel to a human monitor. */
export function hasMonitorBehind(channel: Channel): boolean {
  return channel.type === "stdio" && channel.escapes;
}

function socketChannel(address: SocketAddress, options: OptionList): SocketChannel {
  const server = options.boolean("server") ?? false;
  const noWait = options.boolean("nowait") ?? false;
  const wait = options.boolean("wait") ?? !noWait;
  options.boolean("nodelay"); // Always on.
  return { type: "socket", address, server, wait: server && wait };
}

function tcpAddress(host: string | undefined, port: string): SocketAddress {
  return { host: host || DEFAULT_HOST, port: parseInteger("port", port, 1, MAXIMUM_PORT) };
}

function parseHostAndPort(text: string): SocketAddress {
  const match = /^(?:\[(.*)\]|([^:]*)):([^:]*)$/.exec(text);
  if (!match) {
    throw new UserError(`'${text}' is not HOST:PORT`);
  }
  return tcpAddress(match[1] ?? match[2], match[3]);
}

function definedChannel(id: string, defined: ReadonlyMap<string, Channel>): Channel {
  const channel = defined.get(id);
  if (!channel) {
    throw new UserError(`no -chardev has id '${id}'`);
  }
  return channel;
}

/** The short form that `-serial`, `-debugcon` and `-qmp` take. `defined` holds each `-chardev` by its id. */
export function parseChannel(text: string, defined: ReadonlyMap<string, Channel>): Channel {
  if (text === "null") return NULL_CHANNEL;
  if (text === "stdio") return { type: "stdio", escapes: false, signals: true };
  if (text === "mon:stdio") return { ...CONSOLE_CHANNEL };
  const [kind, rest] = splitOnce(text, ":");
  if (rest) {
    switch (kind) {
      case "chardev":
        return definedChannel(rest, defined);
      case "file":
        return { type: "file", path: rest, append: false };
      case "unix":
        return readOptions(rest, "path", (options) =>
          socketChannel({ path: options.required("path") }, options),
        );
      case "tcp":
        return readOptions(rest, "address", (options) =>
          socketChannel(parseHostAndPort(options.required("address")), options),
        );
    }
  }
  throw new UserError(
    `'${text}' is not stdio, mon:stdio, null, file:PATH, unix:PATH, tcp:HOST:PORT or chardev:ID`,
  );
}

/** Where `-s` and a bare `gdbserver` listen. */
export const DEFAULT_GDB_DEVICE = "tcp::1234";

/** As in QEMU, GDB's TCP port always listens, and holds nothing back. */
export function expandGdbDevice(text: string): string {
  if (text === "none") return "null";
  return text.startsWith("tcp:") ? `${text},server=on,wait=off` : text;
}

/** The long form, which `-chardev` takes. */
export function readChardev(options: OptionList): Channel {
  switch (parseChoice("backend", options.required("backend"), ["null", "stdio", "file", "socket"])) {
    case "null":
      return NULL_CHANNEL;
    case "stdio":
      return {
        type: "stdio",
        escapes: options.boolean("mux") ?? false,
        signals: options.boolean("signal") ?? true,
      };
    case "file":
      return { type: "file", path: options.required("path"), append: options.boolean("append") ?? false };
    case "socket": {
      const path = options.string("path");
      return socketChannel(
        path ? { path } : tcpAddress(options.string("host"), options.required("port")),
        options,
      );
    }
  }
}
