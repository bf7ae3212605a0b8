/* Stands in for the kernel's spidev, decoding requests with the kernel's own header. Each byte comes back as the
   first byte sent plus its position. */
#include <errno.h>
#include <linux/spi/spidev.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long request, void *argument) {
  if (request == SPI_IOC_WR_MODE) return *(uint8_t *)argument == SPI_MODE_0 ? 0 : -1;
  if (request != SPI_IOC_MESSAGE(1)) return syscall(SYS_ioctl, fd, request, argument);
  struct spi_ioc_transfer *transfer = argument;
  if (transfer->speed_hz != 1000000 || transfer->bits_per_word != 8 || transfer->cs_change) return errno = EINVAL, -1;
  uint8_t first = *(uint8_t *)(uintptr_t)transfer->tx_buf;
  for (unsigned i = 0; i < transfer->len; i++) ((uint8_t *)(uintptr_t)transfer->rx_buf)[i] = first + i;
  return 0;
}
