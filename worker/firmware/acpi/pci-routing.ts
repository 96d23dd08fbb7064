/** `_PRT` and the link devices that it names (ACPI 6.5, section 6.2.13). */

import type { PciRouting } from "../description.ts";
import * as aml from "./aml.ts";
import type { Aml } from "./aml.ts";
import { INTERRUPT_NUMBER_OFFSET, resourceTemplate, sharedInterrupt } from "./resources.ts";

const SLOTS = 32;
const PINS = 4;
const ANY_FUNCTION = 0xffff;
const LINK_ID = "PNP0C0F";

/** Bits of a PIRQ route register. */
const ROUTE_DISABLED = 0x80;
const ROUTE_IRQ = 0x0f;

const STATUS_DISABLED = 0x09;
const STATUS_ENABLED = 0x0b;

/** The ISA interrupts that a PIRQ may be routed to. */
export const PCI_IRQS = [5, 10, 11];

/** The name of the ISA bridge, which holds the route registers. */
export const ISA_BRIDGE = "ISA";

function letter(pirq: number): string {
  return "ABCDEFGH"[pirq];
}

/** `\_PIC`, by which the OS says whether it uses the I/O APIC. */
export function interruptModel(): Aml {
  return aml.encode(aml.name("PICM", 0), aml.method("_PIC", 1, aml.assign("PICM", aml.arg(0))));
}

/** Belongs in the ISA bridge. */
export function routeRegisters(routing: PciRouting): Aml {
  const registers = routing.routeRegisters.flatMap((offset, pirq) => [
    aml.operationRegion(`PRR${letter(pirq)}`, "PCI_Config", offset, 1),
    aml.byteFields(`PRR${letter(pirq)}`, `PRQ${letter(pirq)}`),
  ]);
  return aml.encode(...registers);
}

function routes(routing: PciRouting, linkPrefix: string): Aml {
  const entries: Aml[] = [];
  for (let slot = 0; slot < SLOTS; slot++) {
    for (let pin = 0; pin < PINS; pin++) {
      const link = linkPrefix + letter(routing.pirq(slot, pin));
      entries.push(aml.packageOf((slot << 16) | ANY_FUNCTION, pin, link, 0));
    }
  }
  return aml.packageOf(...entries);
}

/** Belongs in the host bridge. */
export function routingTable(routing: PciRouting): Aml {
  if (routing.firstGsi === undefined) {
    return aml.name("_PRT", routes(routing, "LNK"));
  }
  return aml.encode(
    aml.name("PRTP", routes(routing, "LNK")),
    aml.name("PRTA", routes(routing, "GSI")),
    aml.method("_PRT", 0, aml.ifThen("PICM", aml.returns("PRTA")), aml.returns("PRTP")),
  );
}

/** A PIRQ that its route register sends to an ISA interrupt. */
function routableLink(pirq: number): Aml {
  const register = `\\_SB.PCI0.${ISA_BRIDGE}.PRQ${letter(pirq)}`;
  const disabled = aml.and(register, ROUTE_DISABLED);
  return aml.device(
    `LNK${letter(pirq)}`,
    aml.name("_HID", aml.eisaId(LINK_ID)),
    aml.name("_UID", pirq),
    aml.name("_PRS", resourceTemplate(sharedInterrupt(...PCI_IRQS))),
    aml.method("_STA", 0, aml.ifThen(disabled, aml.returns(STATUS_DISABLED)), aml.returns(STATUS_ENABLED)),
    aml.method("_DIS", 0, aml.assign(register, aml.or(register, ROUTE_DISABLED))),
    aml.method(
      "_CRS",
      0,
      aml.name("BUFF", resourceTemplate(sharedInterrupt(0))),
      aml.createDWordField("BUFF", INTERRUPT_NUMBER_OFFSET, "LINE"),
      aml.assign("LINE", aml.and(register, ROUTE_IRQ)),
      aml.returns("BUFF"),
    ),
    aml.method(
      "_SRS",
      1,
      aml.createDWordField(aml.arg(0), INTERRUPT_NUMBER_OFFSET, "LINE"),
      aml.assign(register, "LINE"),
    ),
  );
}

/** A PIRQ's own I/O APIC pin. A bare number in `_PRT` would declare it active low. */
function fixedLink(pirq: number, gsi: number): Aml {
  const resources = resourceTemplate(sharedInterrupt(gsi));
  return aml.device(
    `GSI${letter(pirq)}`,
    aml.name("_HID", aml.eisaId(LINK_ID)),
    aml.name("_UID", gsi),
    aml.name("_PRS", resources),
    aml.name("_CRS", resources),
    aml.method("_DIS", 0),
    aml.method("_SRS", 1),
  );
}

/** Belong in `\_SB`, after the host bridge. */
export function interruptLinks({ routeRegisters: registers, firstGsi }: PciRouting): Aml {
  const routable = registers.map((_, pirq) => routableLink(pirq));
  const fixed = firstGsi === undefined ? [] : registers.map((_, pirq) => fixedLink(pirq, firstGsi + pirq));
  return aml.encode(...routable, ...fixed);
}
