/*
 * Runs test cases on the host CPU. `host.ts` writes standard input and reads standard output:
 *
 *   in:  a `setup`, then for each case a `snapshot` and a list of patches to apply to memory
 *   out: for each case a `snapshot` and a list of the patches that the case made
 *
 * Every case ends in an exception, if only the INT3 after it, and Linux reports the state in a signal frame.
 */

#define _GNU_SOURCE
#include <asm/ldt.h>
#include <asm/prctl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

enum { PAGE = 4096, WINDOW_PAGES = 16, WINDOW_SIZE = WINDOW_PAGES * PAGE, LDT_SIZE = 16 };
enum { ES, CS, SS, DS, FS, GS };
enum { WRITE_LDT = 0x11, EXIT_UNSUPPORTED = 2 };

struct setup {
  uint32_t window_address;
  uint8_t protections[WINDOW_PAGES];
  struct user_desc descriptors[LDT_SIZE];
  uint8_t background[WINDOW_SIZE];
};

/* Also laid out in `snapshot.ts` and `switch.S`. */
struct snapshot {
  uint64_t registers[16], rip, flags;
  uint16_t selectors[6];
  uint32_t vector;
  uint64_t error_code, cr2;
  _Alignas(16) uint8_t fxsave[512];
};

/* Its bytes follow it. A length of 0 ends a list. */
struct patch {
  uint32_t address, length;
};

_Noreturn void enter_case(const struct snapshot *);
void on_signal(int, siginfo_t *, void *);

static struct setup setup;
static struct snapshot snapshot;
static uint8_t *window;
static uint8_t before[WINDOW_SIZE];
static uint8_t signal_stack[1 << 17];
static unsigned long thread_pointer;
static sigjmp_buf case_ended;

static void require(int condition, const char *what) {
  if (!condition) {
    perror(what);
    exit(EXIT_UNSUPPORTED);
  }
}

static int receive(void *target, size_t size) {
  return fread(target, size, 1, stdin) == 1;
}

/* Called by `on_signal` with the case's FS, so the C library's thread-local storage comes back first. */
_Noreturn void leave_case(const uint16_t *selectors, const ucontext_t *context) {
  static const int order[16] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
                                REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15};
  syscall(SYS_arch_prctl, ARCH_SET_FS, thread_pointer);
  const greg_t *saved = context->uc_mcontext.gregs;
  for (int index = 0; index < 16; index++) {
    snapshot.registers[index] = saved[order[index]];
  }
  snapshot.rip = saved[REG_RIP];
  snapshot.flags = saved[REG_EFL];
  memcpy(snapshot.selectors, selectors, sizeof snapshot.selectors);
  snapshot.selectors[CS] = saved[REG_CSGSFS];
  snapshot.selectors[SS] = saved[REG_CSGSFS] >> 48;
  snapshot.vector = saved[REG_TRAPNO];
  snapshot.error_code = saved[REG_ERR];
  snapshot.cr2 = saved[REG_CR2];
  memcpy(snapshot.fxsave, context->uc_mcontext.fpregs, sizeof snapshot.fxsave);
  siglongjmp(case_ended, 1);
}

static void catch_exceptions(void) {
  static const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP};
  stack_t stack = {.ss_sp = signal_stack, .ss_size = sizeof signal_stack};
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  require(sigaltstack(&stack, NULL) == 0, "sigaltstack");
  for (size_t index = 0; index < sizeof signals / sizeof *signals; index++) {
    require(sigaction(signals[index], &action, NULL) == 0, "sigaction");
  }
  require(syscall(SYS_arch_prctl, ARCH_GET_FS, &thread_pointer) == 0, "arch_prctl");
}

static void build_address_space(void) {
  window = mmap((void *)(uintptr_t)setup.window_address, WINDOW_SIZE, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  require(window != MAP_FAILED, "mmap");
  memcpy(window, setup.background, WINDOW_SIZE);
  memcpy(before, setup.background, WINDOW_SIZE);
  for (int page = 0; page < WINDOW_PAGES; page++) {
    require(mprotect(window + page * PAGE, PAGE, setup.protections[page]) == 0, "mprotect");
  }
  for (int index = 0; index < LDT_SIZE; index++) {
    require(syscall(SYS_modify_ldt, WRITE_LDT, &setup.descriptors[index], sizeof(struct user_desc)) == 0,
            "modify_ldt");
  }
}

static void apply_patches(void) {
  struct patch patch;
  while (receive(&patch, sizeof patch) && patch.length != 0) {
    uint32_t offset = patch.address - setup.window_address;
    require(receive(before + offset, patch.length), "reading a patch");
    memcpy(window + offset, before + offset, patch.length);
  }
}

static void report_page(uint32_t start) {
  for (uint32_t offset = start; offset < start + PAGE; offset++) {
    uint32_t first = offset;
    while (offset < start + PAGE && window[offset] != before[offset]) {
      offset++;
    }
    if (offset > first) {
      struct patch patch = {setup.window_address + first, offset - first};
      fwrite(&patch, sizeof patch, 1, stdout);
      fwrite(window + first, patch.length, 1, stdout);
    }
  }
}

static void report_and_restore_memory(void) {
  for (uint32_t start = 0; start < WINDOW_SIZE; start += PAGE) {
    if (setup.protections[start / PAGE] & PROT_WRITE) {
      if (memcmp(window + start, before + start, PAGE) != 0) {
        report_page(start);
      }
      memcpy(window + start, setup.background + start, PAGE);
      memcpy(before + start, setup.background + start, PAGE);
    }
  }
  fwrite(&(struct patch){0, 0}, sizeof(struct patch), 1, stdout);
}

int main(void) {
  require(receive(&setup, sizeof setup), "reading the setup");
  build_address_space();
  catch_exceptions();
  while (receive(&snapshot, sizeof snapshot)) {
    apply_patches();
    if (sigsetjmp(case_ended, 0) == 0) {
      enter_case(&snapshot);
    }
    fwrite(&snapshot, sizeof snapshot, 1, stdout);
    report_and_restore_memory();
  }
  return 0;
}
