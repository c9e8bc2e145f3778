import { createRequire } from "node:module";
import { getSystemErrorName } from "node:util";
import type * as Koffi from "koffi";

/** Little-endian processors whose Linux uses the generic numbers for ioctls, flags and errors, and their word size. */
const WORD_BYTES: Partial<Record<string, number>> = { x64: 8, arm64: 8, riscv64: 8, loong64: 8, arm: 4, ia32: 4 };

type Memory = ArrayBufferView;

/** The system calls that Node does not offer. Each gives -1 on failure, with the reason in `errorName`. */
export interface Libc {
  /** The size of a C `long`. */
  readonly wordBytes: number;
  errorName(): string;
  read(descriptor: number, into: Memory, length: number): number;
  write(descriptor: number, from: Memory, length: number): number;
  close(descriptor: number): number;
  flock(descriptor: number, operation: number): number;
  tcflush(descriptor: number, queue: number): number;
  ioctl(descriptor: number, request: number, argument: Memory): number;
  ppoll(descriptors: Memory, count: number, timeout: Memory, signals: null): number;
  eventfd(initial: number, flags: number): number;
  prctl(option: number, a: number, b: number, c: number, d: number): number;
  socket(family: number, type: number, protocol: number): number;
  setsockopt(descriptor: number, level: number, name: number, value: Memory, length: number): number;
  bind(descriptor: number, address: Memory, length: number): number;
  getsockname(descriptor: number, address: Memory, length: Memory): number;
  recvfrom(descriptor: number, into: Memory, length: number, flags: number, from: Memory, fromLength: Memory): number;
  sendto(descriptor: number, bytes: Memory, length: number, flags: number, to: Memory, toLength: number): number;
  inet_pton(family: number, text: string, address: Memory): number;
  inet_ntop(family: number, address: Memory, text: Memory, length: number): string;
  if_nametoindex(name: string): number;
  inotify_init1(flags: number): number;
  inotify_add_watch(descriptor: number, path: string, mask: number): number;
}

let loaded: Libc | undefined;

/** The C library through koffi. Throws, with the reason, where there is no bus thread. */
export function loadLibc(): Libc {
  if (loaded !== undefined) return loaded;
  const wordBytes = WORD_BYTES[process.arch];
  if (process.platform !== "linux") throw new Error("this is not Linux");
  if (wordBytes === undefined) throw new Error(`the processor is ${process.arch}`);
  let koffi: typeof Koffi;
  try {
    koffi = createRequire(import.meta.url)("koffi") as typeof Koffi;
  } catch {
    throw new Error("the package koffi does not load");
  }
  const library = koffi.load(null);
  loaded = {
    wordBytes,
    errorName: () => getSystemErrorName(-Math.max(1, koffi.errno())),
    read: library.func("long read(int, void *, size_t)"),
    write: library.func("long write(int, const void *, size_t)"),
    close: library.func("int close(int)"),
    flock: library.func("int flock(int, int)"),
    tcflush: library.func("int tcflush(int, int)"),
    ioctl: library.func("int ioctl(int, unsigned long, void *)"),
    ppoll: library.func("int ppoll(void *, unsigned long, const void *, const void *)"),
    eventfd: library.func("int eventfd(unsigned int, int)"),
    prctl: library.func("int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)"),
    socket: library.func("int socket(int, int, int)"),
    setsockopt: library.func("int setsockopt(int, int, int, const void *, unsigned int)"),
    bind: library.func("int bind(int, const void *, unsigned int)"),
    getsockname: library.func("int getsockname(int, void *, void *)"),
    recvfrom: library.func("long recvfrom(int, void *, size_t, int, void *, void *)"),
    sendto: library.func("long sendto(int, const void *, size_t, int, const void *, unsigned int)"),
    inet_pton: library.func("int inet_pton(int, const char *, void *)"),
    inet_ntop: library.func("const char *inet_ntop(int, const void *, void *, unsigned int)"),
    if_nametoindex: library.func("unsigned int if_nametoindex(const char *)"),
    inotify_init1: library.func("int inotify_init1(int)"),
    inotify_add_watch: library.func("int inotify_add_watch(int, const char *, uint32_t)"),
  };
  return loaded;
}

/** O_NONBLOCK and O_CLOEXEC, as `socket` and `eventfd` take them. */
export const NONBLOCKING_PRIVATE = 0o4000 | 0o2000000;
