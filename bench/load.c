/* The load generator. It makes a pty, prints its path, and then answers each line of its input with a line of JSON:
 *   rtu REQUESTS UNITS PAUSE_US   reads 125 registers from units 1 to UNITS in turn
 *   tcp PORT CONNECTIONS MS       does so on each connection, one request at a time
 * A wrong or missing reply ends it. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

enum { REGISTERS = 125, RTU_REPLY = 5 + 2 * REGISTERS, TCP_REPLY = 9 + 2 * REGISTERS, MAX_CONNECTIONS = 64, TIMEOUT_MS = 5000 };

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "load: %s\n", what);
  exit(1);
}

static double micros(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1e6 + time.tv_nsec / 1e3;
}

static unsigned crc(const unsigned char *bytes, int length) {
  unsigned sum = 0xffff;
  while (length--) {
    sum ^= *bytes++;
    for (int bit = 0; bit < 8; bit++) sum = sum & 1 ? (sum >> 1) ^ 0xa001 : sum >> 1;
  }
  return sum;
}

static void rtu(int pty, int requests, int units, int pause) {
  printf("[");
  for (int i = 0; i < requests; i++) {
    unsigned char request[8] = {1 + i % units, 3, 0, 0, 0, REGISTERS}, reply[512];
    unsigned sum = crc(request, 6);
    request[6] = sum, request[7] = sum >> 8;
    double start = micros(CLOCK_MONOTONIC);
    require(write(pty, request, 8) == 8, "cannot send");
    for (int got = 0, count; got < RTU_REPLY; got += count) {
      require(poll(&(struct pollfd){pty, POLLIN, 0}, 1, TIMEOUT_MS) == 1, "no reply");
      require((count = read(pty, reply + got, sizeof reply - got)) > 0, "the port closed");
    }
    printf("%s%.1f", i ? "," : "", micros(CLOCK_MONOTONIC) - start);
    require(!memcmp(reply, request, 2) && crc(reply, RTU_REPLY) == 0, "a wrong reply");
    /* Uneven, so that requests do not fall into step with a timer. */
    if (pause) usleep(pause + rand() % pause);
  }
  puts("]");
}

static int ascending(const void *a, const void *b) { return (*(float *)a > *(float *)b) - (*(float *)a < *(float *)b); }

static void tcp(int port, int connections, int ms) {
  static float times[1 << 20];
  double sentAt[MAX_CONNECTIONS];
  const unsigned char request[12] = {0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, REGISTERS};
  struct sockaddr_in server = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  int poller = epoll_create1(0), sockets[MAX_CONNECTIONS], got[MAX_CONNECTIONS] = {0}, replies = 0;
  require(connections <= MAX_CONNECTIONS, "too many connections");
  for (int i = 0; i < connections; i++) {
    sockets[i] = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(sockets[i], IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    require(!connect(sockets[i], (struct sockaddr *)&server, sizeof server), "cannot connect");
    epoll_ctl(poller, EPOLL_CTL_ADD, sockets[i], &(struct epoll_event){EPOLLIN, {.u32 = i}});
  }
  double start = micros(CLOCK_MONOTONIC), startCpu = micros(CLOCK_PROCESS_CPUTIME_ID);
  for (int i = 0; i < connections; i++) sentAt[i] = start, require(write(sockets[i], request, 12) == 12, "cannot send");
  for (int open = connections; open;) {
    struct epoll_event events[MAX_CONNECTIONS];
    int ready = epoll_wait(poller, events, connections, TIMEOUT_MS), isOver = micros(CLOCK_MONOTONIC) - start > ms * 1e3;
    require(ready > 0, "no reply");
    while (ready--) {
      unsigned char reply[512];
      int i = events[ready].data.u32, count = read(sockets[i], reply, sizeof reply);
      require(count > 0 && (got[i] || count < 9 || (reply[1] == 1 && reply[7] == 3)), "a wrong reply");
      if ((got[i] += count) < TCP_REPLY) continue;
      double now = micros(CLOCK_MONOTONIC);
      times[replies++ % (1 << 20)] = now - sentAt[i];
      got[i] = 0, sentAt[i] = now;
      if (isOver) close(sockets[i]), open--;
      else require(write(sockets[i], request, 12) == 12, "cannot send");
    }
  }
  double took = micros(CLOCK_MONOTONIC) - start;
  double busy = (micros(CLOCK_PROCESS_CPUTIME_ID) - startCpu) / took;
  int kept = replies < 1 << 20 ? replies : 1 << 20;
  qsort(times, kept, sizeof *times, ascending);
  printf("{\"rate\":%.0f,\"busy\":%.2f,\"p99\":%.1f}\n", replies * 1e6 / took, busy, times[kept * 99 / 100]);
  close(poller);
}

int main(void) {
  struct termios settings;
  int pty = posix_openpt(O_RDWR | O_NOCTTY), a, b, c;
  char kind[4];
  require(pty >= 0 && !unlockpt(pty) && open(ptsname(pty), O_RDWR | O_NOCTTY) >= 0, "no pty");
  tcgetattr(pty, &settings), cfmakeraw(&settings), tcsetattr(pty, TCSANOW, &settings);
  setvbuf(stdout, NULL, _IOFBF, 1 << 20);
  printf("\"%s\"\n", ptsname(pty));
  while (!fflush(stdout) && scanf("%3s %d %d %d", kind, &a, &b, &c) == 4) {
    if (!strcmp(kind, "rtu")) rtu(pty, a, b, c);
    else tcp(a, b, c);
  }
}
