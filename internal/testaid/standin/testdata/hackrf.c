#include <libhackrf/hackrf.h>

#include "standin.h"

static hackrf_sample_block_cb_fn callback;
static void *context;
static pthread_t thread;
static char *serials[] = {"0000000000000000aaaaaaaa11111111", "0000000000000000bbbbbbbb2222abcd"};
static enum hackrf_usb_board_id boards[] = {USB_BOARD_ID_JAWBREAKER, USB_BOARD_ID_HACKRF_ONE};
static hackrf_device_list_t list = {.serial_numbers = serials, .usb_board_ids = boards};

static void deliver(unsigned char *buffer, int length) {
	hackrf_transfer transfer = {.buffer = buffer, .buffer_length = 4 * length, .valid_length = length, .rx_ctx = context};
	if (callback(&transfer))
		stopping = 1;
}

static void *run(void *unused) {
	play(deliver, 0);
	return unused;
}

int hackrf_init() { return HACKRF_SUCCESS; }
void hackrf_device_list_free(hackrf_device_list_t *list) {}

hackrf_device_list_t *hackrf_device_list() {
	list.devicecount = fault("absent") ? 0 : 2;
	return &list;
}

int hackrf_device_list_open(hackrf_device_list_t *list, int index, hackrf_device **device) {
	*device = (hackrf_device *)list;
	return fault("busy") || fault("forbidden") ? HACKRF_ERROR_LIBUSB : note("open", index);
}

// The real library gives libusb's last error.
const char *hackrf_error_name(enum hackrf_error code) { return fault("busy") ? "Resource busy" : "Access denied (insufficient permissions)"; }

int hackrf_close(hackrf_device *device) { return note("close", 0); }
int hackrf_set_sample_rate(hackrf_device *device, const double hz) { return note("rate", rate_hz = hz); }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, const uint32_t hz) { return note("filter", hz); }
int hackrf_set_freq(hackrf_device *device, const uint64_t hz) { return note("center", hz); }
int hackrf_set_lna_gain(hackrf_device *device, uint32_t db) { return note("lna", db); }
int hackrf_set_vga_gain(hackrf_device *device, uint32_t db) { return note("vga", db); }
int hackrf_set_amp_enable(hackrf_device *device, const uint8_t on) { return note("amp", on); }
int hackrf_set_antenna_enable(hackrf_device *device, const uint8_t on) { return note("bias", on); }
int hackrf_is_streaming(hackrf_device *device) { return ended ? HACKRF_ERROR_STREAMING_STOPPED : HACKRF_TRUE; }

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn function, void *rx_ctx) {
	callback = function, context = rx_ctx;
	return pthread_create(&thread, NULL, run, NULL);
}

int hackrf_stop_rx(hackrf_device *device) {
	stopping = 1;
	return pthread_join(thread, NULL);
}
