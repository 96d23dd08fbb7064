/** Which frames the driver wants, as it says through the control queue (Virtio 1.2, section 5.1.6.5). */

import { byteString, bytes, Device, declareState, flag, group } from "../../../bus/device.ts";
import { readLittleEndian } from "../../../bus/registers.ts";
import { ADDRESS_LENGTH, destinationOf, hasBit, vlanTagOf } from "../../network/frames.ts";

const CLASS = { mode: 0, mac: 1, vlan: 2 } as const;
const MAC_COMMAND = { setTables: 0, setAddress: 1 } as const;
const VLAN_COMMAND = { add: 0, remove: 1 } as const;
/** In the order of their commands. */
const MODES = [
  "promiscuous",
  "allMulticast",
  "allUnicast",
  "noMulticast",
  "noUnicast",
  "noBroadcast",
] as const;
const VLAN_COUNT = 4096;
const COUNT_SIZE = 4;
/** A longer table lets every address of its kind pass. */
const TABLE_CAPACITY = 64 * ADDRESS_LENGTH;

const STATE = declareState("virtio-net-filter", 1, {
  address: bytes(ADDRESS_LENGTH),
  modes: group({
    promiscuous: flag(true),
    allMulticast: flag(),
    allUnicast: flag(),
    noMulticast: flag(),
    noUnicast: flag(),
    noBroadcast: flag(),
  }),
  unicast: byteString(),
  multicast: byteString(),
  vlans: bytes(VLAN_COUNT / 8),
});

function passesTable(table: Uint8Array, frame: Uint8Array): boolean {
  if (table.length > TABLE_CAPACITY) return true;
  for (let start = 0; start < table.length; start += ADDRESS_LENGTH) {
    if (table.subarray(start, start + ADDRESS_LENGTH).every((byte, index) => byte === frame[index]))
      return true;
  }
  return false;
}

/** Splits off a count and that many addresses. */
function takeTable(data: Uint8Array): { table: Uint8Array; rest: Uint8Array } | undefined {
  const end = COUNT_SIZE + ADDRESS_LENGTH * readLittleEndian(data, 0, COUNT_SIZE);
  return end <= data.length ? { table: data.slice(COUNT_SIZE, end), rest: data.subarray(end) } : undefined;
}

export class ReceiveFilter extends Device<typeof STATE> {
  constructor(private readonly mac: Uint8Array) {
    super(STATE);
    this.reset();
  }

  override reset(): void {
    super.reset();
    this.state.address.set(this.mac);
  }

  accepts(frame: Uint8Array, filtersVlans: boolean): boolean {
    const { address, modes, unicast, multicast, vlans } = this.state;
    if (modes.promiscuous) return true;
    const tag = filtersVlans ? vlanTagOf(frame) : undefined;
    if (tag !== undefined && !hasBit(vlans, tag % VLAN_COUNT)) return false;
    const destination = destinationOf(frame, address);
    if (destination === "broadcast") return !modes.noBroadcast;
    if (destination === "multicast")
      return !modes.noMulticast && (modes.allMulticast || passesTable(multicast, frame));
    return !modes.noUnicast && (destination === "own" || modes.allUnicast || passesTable(unicast, frame));
  }

  /** Takes a class, a command and its data. Returns whether they made sense. */
  execute(request: Uint8Array): boolean {
    const [commandClass, command] = request;
    const data = request.subarray(2);
    if (commandClass === CLASS.mode) return this.setMode(command, data);
    if (commandClass === CLASS.vlan) return this.setVlan(command, data);
    if (commandClass !== CLASS.mac) return false;
    if (command === MAC_COMMAND.setTables) return this.setTables(data);
    if (command !== MAC_COMMAND.setAddress || data.length !== ADDRESS_LENGTH) return false;
    this.state.address.set(data);
    return true;
  }

  private setMode(command: number, data: Uint8Array): boolean {
    if (command >= MODES.length || data.length === 0) return false;
    this.state.modes[MODES[command]] = data[0] !== 0;
    return true;
  }

  private setVlan(command: number, data: Uint8Array): boolean {
    const id = readLittleEndian(data, 0, 2);
    if (command > VLAN_COMMAND.remove || data.length < 2 || id >= VLAN_COUNT) return false;
    if (command === VLAN_COMMAND.add) this.state.vlans[id >> 3] |= 1 << (id & 7);
    else this.state.vlans[id >> 3] &= ~(1 << (id & 7));
    return true;
  }

  private setTables(data: Uint8Array): boolean {
    const unicast = takeTable(data);
    const multicast = unicast && takeTable(unicast.rest);
    if (!unicast || !multicast) return false;
    this.state.unicast = unicast.table;
    this.state.multicast = multicast.table;
    return true;
  }
}
