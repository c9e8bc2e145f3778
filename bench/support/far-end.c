// The far end of a pseudo-terminal, in C so that it adds as little as possible. It prints the path, then one result.
//   far-end slave SECONDS BAUD   DP slave 8, two bytes each way. With BAUD other than 0, frames take their wire time.
//   far-end bare SECONDS BAUD    The same slave, asked by a bare loop in a second process: what the kernel allows.
//   far-end master SECONDS BAUD  After a line on standard input, starts slave 8 and prints each reply's delay.
//   far-end both SECONDS BAUD    The same master, answered after min TSDR by a bare loop in a second process.
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

enum { MASTER = 2, SLAVE = 8, DIAGNOSIS = 60, SET_PARAMETERS = 61, CHECK_CONFIG = 62, MASTER_SAP = 62 };
enum { SD1 = 0x10, SD2 = 0x68, SD3 = 0xa2, SD4 = 0xdc, SC = 0xe5, EXTENDED = 0x80 };
typedef unsigned char byte;
static const double WARM_UP_US = 1.5e6;

static int line, spinning;
static byte input[8192];
static int start, end;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e6 + time.tv_nsec / 1e3;
}

static byte *next_frame(int *length) {
  for (;;) {
    byte *frame = input + start;
    int held = end - start, first = frame[0];
    *length = first == SD1 ? 6 : first == SD3 ? 14 : first == SD4 ? 3 : first == SD2 ? frame[1] + 6 : 1;
    if (held >= *length) return start += *length, frame;
    memmove(input, frame, held);
    start = 0;
    // A wire has no wake-up time, so a paced end does not sleep. It yields to the worker that moves the bytes.
    while (spinning && poll(&(struct pollfd){line, POLLIN, 0}, 1, 0) == 0) sched_yield();
    int count = read(line, input + held, sizeof input - held);
    if (count <= 0) exit(0);
    end = held + count;
  }
}

static int build(byte *frame, const byte *fields, int count) {
  int at = 0, sum = 0;
  if (count == 3) frame[at++] = SD1;
  else frame[0] = frame[3] = SD2, frame[1] = frame[2] = count, at = 4;
  for (int i = 0; i < count; i++) sum += frame[at++] = fields[i];
  frame[at++] = sum;
  frame[at++] = 0x16;
  return at;
}
#define BUILD(frame, ...) build(frame, (byte[]){__VA_ARGS__}, sizeof(byte[]){__VA_ARGS__})

static void send_frame(const byte *frame, int length) {
  if (write(line, frame, length) != length) exit(1);
}

static void serve(double seconds, double char_us, double turnaround_us) {
  int configured = 0, length;
  long exchanges = 0, tokens = 0, polls = 0;
  double first_us = 0, counted_from_us = 0, free_us = 0;
  byte reply[32];
  for (;;) {
    byte *frame = next_frame(&length), *fields = frame + (frame[0] == SD2 ? 4 : 1);
    double time_us = now();
    free_us = (time_us > free_us ? time_us : free_us) + length * char_us;
    tokens += frame[0] == SD4;
    if (length < 6) continue;
    int from = fields[1], sap = fields[0] & EXTENDED ? fields[3] : -1, size = 1, status = (fields[2] & 15) == 9;
    // Every GAP poll is answered, so that a master that cannot leave them out does not wait a slot for each.
    if (!status && (fields[0] & ~EXTENDED) != SLAVE) continue;
    polls += status;
    reply[0] = SC;
    if (status) size = BUILD(reply, from, fields[0], 0);
    else if (sap == -1) size = BUILD(reply, from, SLAVE, 8, fields[3], fields[4]);
    else if (sap == CHECK_CONFIG) configured = 1;
    else if (sap == DIAGNOSIS)
      size = BUILD(reply, from, SLAVE | EXTENDED, 8, MASTER_SAP, sap, configured ? 0 : 2, configured ? 12 : 5, 0,
                   configured ? from & ~EXTENDED : 255, 0x42, 0x24);
    free_us += turnaround_us + size * char_us;
    while (turnaround_us > 0 && now() < free_us) {}
    send_frame(reply, size);
    if (status || sap != -1) continue;
    exchanges++;
    if (first_us == 0) first_us = time_us;
    if (counted_from_us == 0 && time_us > first_us + WARM_UP_US) {
      puts("{\"event\":\"counting\"}");
      counted_from_us = time_us, exchanges = tokens = polls = 0;
    }
    if (counted_from_us > 0 && time_us > counted_from_us + seconds * 1e6) {
      printf("{\"cycleUs\":%f,\"tokens\":%f,\"polls\":%f}\n", (time_us - counted_from_us) / exchanges,
             (double)tokens / exchanges, (double)polls / exchanges);
      return;
    }
  }
}

/** Gives the time from the request's write to the whole reply. */
static double ask(const byte *frame, int length) {
  double sent_us = now();
  send_frame(frame, length);
  next_frame(&length);
  return now() - sent_us;
}

static void poll_slave(double seconds, double bit_us) {
  byte frame[32];
  const byte to = SLAVE | EXTENDED, from = MASTER | EXTENDED;
  ask(frame, BUILD(frame, to, from, 0x6d, SET_PARAMETERS, MASTER_SAP, 0x80, 1, 1, 11, 0x42, 0x24, 0));
  ask(frame, BUILD(frame, to, from, 0x5d, CHECK_CONFIG, MASTER_SAP, 0x21, 0x11));
  ask(frame, BUILD(frame, to, from, 0x7d, DIAGNOSIS, MASTER_SAP));
  static float delays[1 << 20];
  int count = 0;
  for (double from_us = now() + WARM_UP_US, i = 0; now() < from_us + seconds * 1e6 && count < 1 << 20; i++) {
    double delay_us = ask(frame, BUILD(frame, SLAVE, MASTER, (long)i % 2 ? 0x7d : 0x5d, 0x12, 0x34));
    if (input[start - 4] != 0x12 || input[start - 3] != 0x34) exit(1);
    if (now() > from_us) delays[count++] = delay_us;
    // The rest of a cycle, in which the slave goes back to sleep.
    usleep(349 * bit_us);
  }
  printf("{\"delaysUs\":[");
  for (int i = 0; i < count; i++) printf("%s%.1f", i ? "," : "", delays[i]);
  puts("]}");
}

static void spin(double us) {
  for (double until_us = now() + us; now() < until_us;) {}
}

/** Unpaced it only writes and reads. Paced it also passes the token and keeps TID1, on a full core. */
static void ask_for_ever(double bit_us) {
  for (byte frame[32];;) {
    ask(frame, BUILD(frame, SLAVE, MASTER, 0x7d, 0x12, 0x34));
    if (bit_us == 0) continue;
    spin(37 * bit_us);
    send_frame((byte[]){SD4, MASTER, MASTER}, 3);
    spin((33 + 37) * bit_us);
  }
}

int main(int count, char **arguments) {
  if (count != 4) return 2;
  double seconds = atof(arguments[2]), baud = atof(arguments[3]), bit_us = baud > 0 ? 1e6 / baud : 0;
  setlinebuf(stdout);
  line = posix_openpt(O_RDWR | O_NOCTTY);
  if (line < 0 || unlockpt(line) != 0) return 1;
  // Held open, so that reads wait for the client.
  int near = open(ptsname(line), O_RDWR | O_NOCTTY);
  struct termios settings;
  tcgetattr(near, &settings);
  cfmakeraw(&settings);
  tcsetattr(near, TCSANOW, &settings);
  printf("{\"path\":\"%s\"}\n", ptsname(line));
  int both = strcmp(arguments[1], "both") == 0, master = both || strcmp(arguments[1], "master") == 0;
  spinning = baud > 0 && !master;
  if (both && fork() == 0) {
    close(line);
    close(STDOUT_FILENO);
    line = near;
    serve(2 * seconds + 10, 0, 11 * bit_us);
  } else if (master) {
    getchar();
    poll_slave(seconds, bit_us);
  } else if (strcmp(arguments[1], "bare") == 0 && fork() == 0) {
    close(line);
    line = near;
    ask_for_ever(bit_us);
  } else {
    serve(seconds, 11 * bit_us, 11 * bit_us);
  }
}
