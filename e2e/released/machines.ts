/** The flags of the machines that are stored. Between them they have every device. */

/** A snapshot holds the built-in ROMs that its machine found. With `-L .`, it finds these in place of SeaBIOS's. */
export const STAND_IN_ROMS = ["vgabios-stdvga.bin", "vgabios-ramfb.bin"];

/** It runs `guest/main.c`, and is also the machine of the link and of the page. */
export const MAIN_MACHINE = `-m 64 -serial stdio -serial null -debugcon null -L .
  -drive if=pflash,format=raw,file=code,readonly=on -drive if=pflash,format=raw,file=variables,snapshot=on
  -drive if=none,id=virtio,file=disk,snapshot=on -device virtio-blk-pci,drive=virtio,bootindex=1,serial=first
  -drive if=ide,file=disk,snapshot=on -cdrom disk -device virtio-tablet-pci -virtiofs tag=share,path=folder`;

const BARE = "-m 64 -smp 2 -serial stdio -drive if=pflash,format=raw,file=hardware,readonly=on";

const CARDS = ["virtio-net-pci", "e1000", "rtl8139", "pcnet", "ne2k_pci"]
  .map(
    (model, index) => `-netdev user,id=net${index},restrict=on -device ${model},netdev=net${index},romfile=`,
  )
  .join(" ");

const FULL = `${BARE} ${CARDS} -device virtio-rng-pci -device vmgenid -device vmfwupdate -device isa-debug-exit
  -drive if=floppy,format=raw,file=disk,snapshot=on -drive if=ide,file=disk,snapshot=on -cdrom disk
  -device ahci,id=card -drive if=none,id=sata,file=disk,snapshot=on -device ide-hd,drive=sata,bus=card.0
  -fw_cfg opt/stored,string=item -smbios type=1,serial=stored -uuid 12345678-9abc-def0-1234-56789abcdef0`;

/** They run `guest/hardware.c`. A machine has only one display adapter, so each of those takes another. */
export const HARDWARE_MACHINES = {
  pc: `-M pc ${FULL} -device cirrus-vga,romfile=`,
  q35: `-M q35 ${FULL} -device vmware-svga,romfile= -device intel-iommu
    -global driver=cfi.pflash01,property=secure,value=on`,
  qxl: `-M q35 ${BARE} -device qxl-vga,romfile=`,
  "bochs-display": `-M q35 ${BARE} -device bochs-display,romfile=`,
  ramfb: `-M q35 ${BARE} -device ramfb -L . -icount shift=3 -rtc base=2026-01-31,clock=vm`,
};
