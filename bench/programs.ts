/** Shell commands for the guest. Each prints a result that every engine must agree on. */

const COMPILE = "/usr/bin/cc1 -quiet -O2 -imultiarch x86_64-linux-gnu -isystem /usr/lib/gcc/*/*/include";
const SIGN = "echo $i | /usr/bin/openssl dgst -sign /bench/key.pem";

/** Full paths, since BusyBox's shell prefers its own applets. */
export const PROGRAMS: Record<string, string> = {
  cc1: `${COMPILE} /bench/c/gun.c -o - | md5sum`,
  perl: "/usr/bin/perl /bench/text.pl /usr/include/*.h /usr/include/*/bits/*.h",
  python: "PYTHONHASHSEED=0 /usr/bin/python3 -B /bench/objects.py",
  sqlite: "/usr/bin/sqlite3 < /bench/orders.sql | md5sum",
  xz: "head -c 1000000 /usr/bin/perl | /usr/bin/xz -T1 -6 | /usr/bin/xz -d | md5sum",
  zstd: "head -c 8000000 /usr/bin/cc1 | /usr/bin/zstd --single-thread -7 | /usr/bin/zstd -d | md5sum",
  digests: "for d in sha1 sha256 sha512 sha3-256; do /usr/bin/openssl $d /usr/bin/cc1; done | md5sum",
  rsa: `/usr/bin/openssl rsa -in /bench/key.pem -check -noout && for i in $(seq 5); do ${SIGN}; done | md5sum`,
  lame: "head -c 1200000 /usr/bin/perl | /usr/bin/lame --quiet -r - - 2>/dev/null | md5sum",
  luajit: "/usr/bin/luajit /bench/traces.lua",
  processes: "for i in $(seq 100); do /usr/bin/xz --version; done | md5sum",
};

export const NEW_CODE = "/usr/bin/luajit /bench/new-code.lua";

export const DISK_READ = "dd if=/dev/vda of=/dev/null bs=1M status=none";
/** Apart from the read, whose time a checksum would swamp. */
export const DISK_CHECK = "dd if=/dev/vda bs=1M skip=100 count=8 status=none | md5sum";
