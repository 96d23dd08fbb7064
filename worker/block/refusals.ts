/** The ways in which an image can be of no use, each worded once. */

import { UserError } from "../bus/user-error.ts";
import { MAXIMUM_DISK_SIZE } from "./disk.ts";

interface Named {
  readonly name: string;
}

export function truncated({ name }: Named): UserError {
  return new UserError(`${name} is truncated: part of it is missing. Download or copy it again.`);
}

export function damaged({ name }: Named, why: string): UserError {
  return new UserError(`${name} is damaged: ${why}.`);
}

export function webPage({ name }: Named): UserError {
  return new UserError(`${name} is a web page, not an image. Download the file that the page links to.`);
}

export function encrypted({ name }: Named): UserError {
  return new UserError(`${name} is encrypted, which is not supported. Decrypt it first.`);
}

export function unsupported({ name }: Named, feature: string): UserError {
  return new UserError(`${name} uses ${feature}, which is not supported.`);
}

export function checkDiskSize({ name }: Named, size: number): void {
  if (size > MAXIMUM_DISK_SIZE) {
    throw new UserError(`${name} is too large: a disk can hold at most 16 TiB.`);
  }
}
