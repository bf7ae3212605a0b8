/* A libmodbus slave with 1,000 of everything. Arguments: rtu DEVICE ADDRESS, or tcp PORT. */
#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

static modbus_mapping_t *mapping;

static int answer(modbus_t *context) {
  uint8_t request[MODBUS_MAX_ADU_LENGTH];
  int length = modbus_receive(context, request);
  return length > 0 ? modbus_reply(context, request, length, mapping) : length;
}

static int serve_rtu(const char *device, int address) {
  modbus_t *context = modbus_new_rtu(device, 38400, 'N', 8, 2);
  if (modbus_set_slave(context, address) || modbus_connect(context)) return perror(device), 1;
  puts("ready");
  while (answer(context) >= 0 || errno == ETIMEDOUT || errno >= MODBUS_ENOBASE) {
  }
  return 0;
}

static int serve_tcp(int port) {
  modbus_t *context = modbus_new_tcp("127.0.0.1", port);
  int listener = modbus_tcp_listen(context, 64), highest = listener;
  if (listener < 0) return perror("listen"), 1;
  fd_set open;
  FD_ZERO(&open);
  FD_SET(listener, &open);
  puts("ready");
  for (;;) {
    fd_set readable = open;
    if (select(highest + 1, &readable, NULL, NULL, NULL) < 0) return 1;
    for (int fd = 0; fd <= highest; fd++) {
      if (!FD_ISSET(fd, &readable)) continue;
      if (fd == listener) {
        int client = modbus_tcp_accept(context, &listener);
        FD_SET(client, &open);
        if (client > highest) highest = client;
      } else if (modbus_set_socket(context, fd) || answer(context) < 0) {
        close(fd);
        FD_CLR(fd, &open);
      }
    }
  }
}

int main(int count, char **arguments) {
  setvbuf(stdout, NULL, _IOLBF, 0);
  mapping = modbus_mapping_new(1000, 1000, 1000, 1000);
  if (count == 4 && !strcmp(arguments[1], "rtu")) return serve_rtu(arguments[2], atoi(arguments[3]));
  return count == 3 ? serve_tcp(atoi(arguments[2])) : 2;
}
