import { version } from "../package.json";

export const VERSION: string = version;

/** Clients choose what to send by QEMU's version, so this is the release whose commands we follow. */
export const VERSION_INFO = { qemu: { major: 7, minor: 2, micro: 0 }, package: `Firmament ${VERSION}` };
