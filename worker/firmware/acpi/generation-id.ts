/** The ACPI device through which an OS finds the generation id, and hears that it has changed. */

import { GENERATION_ID } from "../../devices/generation-id.ts";
import * as aml from "./aml.ts";
import { Table } from "./table.ts";
import type { TableLoader } from "./table-loader.ts";

const DEVICE = "\\_SB.VGEN";
/** The address of the page that holds the id, which the loader fills in. */
const PAGE = "VGIA";
const ID_CHANGED = 0x80;

function device(): aml.Aml {
  const lowAndHigh = aml.local(0);
  return aml.device(
    DEVICE,
    aml.name("_HID", aml.string("QEMUVGID")),
    aml.name("_CID", aml.string("VM_Gen_Counter")),
    aml.name("_DDN", aml.string("VM_Gen_Counter")),
    aml.method(
      "ADDR",
      0,
      aml.assign(lowAndHigh, aml.packageOf(0, 0)),
      aml.assign(aml.element(lowAndHigh, 0), aml.add(PAGE, GENERATION_ID.offset)),
      aml.returns(lowAndHigh),
    ),
  );
}

/** Has the firmware load the id's page and report its place. Returns the SSDT, which is yet to be linked. */
export function addGenerationId(loader: TableLoader): Table {
  const { file, fileSize, offset, addressFile, addressSize, generalEvent } = GENERATION_ID;
  loader.allocate(file, fileSize, "high");
  loader.writePointer(addressFile, addressSize, file, offset);
  return new Table("SSDT", 1)
    .bytes(aml.name(PAGE, aml.DWORD_PREFIX))
    .pointer(0, 4, file)
    .bytes(device())
    .bytes(aml.edgeEventHandler(generalEvent, aml.notify(DEVICE, ID_CHANGED)));
}
