#include <rtl-sdr.h>

#include "standin.h"

static rtlsdr_read_async_cb_t callback;
static void *context;
static const int gains[] = {0, 144, 297, 328, 496};

static void deliver(unsigned char *buffer, int length) { callback(buffer, length, context); }

static void *run(void *unused) {
	play(deliver, 128);
	return unused;
}

uint32_t rtlsdr_get_device_count(void) { return fault("absent") ? 0 : 2; }
const char *rtlsdr_get_device_name(uint32_t index) { return "Generic RTL2832U"; }

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
	memset(maker, 0, 256), memset(product, 0, 256), memset(serial, 0, 256);
	strcpy(product, fault("old-v4") || fault("new-v4") ? "Blog V4" : "RTL2838UHIDIR");
	strcpy(serial, index ? "attic" : "\033[2J");
	return 0;
}

int rtlsdr_open(rtlsdr_dev_t **device, uint32_t index) {
	*device = (rtlsdr_dev_t *)&context;
	return fault("busy") ? -6 : fault("forbidden") ? -3 : note("open", index);
}

int rtlsdr_close(rtlsdr_dev_t *device) { return note("close", 0); }
int rtlsdr_set_sample_rate(rtlsdr_dev_t *device, uint32_t hz) { return note("rate", rate_hz = hz); }
int rtlsdr_set_center_freq(rtlsdr_dev_t *device, uint32_t hz) { return note("center", hz); }
int rtlsdr_set_freq_correction(rtlsdr_dev_t *device, int ppm) { return ppm ? note("ppm", ppm) : -2; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *device, int manual) { return note("manual", manual); }
int rtlsdr_set_tuner_gain(rtlsdr_dev_t *device, int tenths) { return note("gain", tenths); }
int rtlsdr_set_bias_tee(rtlsdr_dev_t *device, int on) { return note("bias", on); }
int rtlsdr_reset_buffer(rtlsdr_dev_t *device) { return note("reset", 0); }

int rtlsdr_get_xtal_freq(rtlsdr_dev_t *device, uint32_t *rtl_hz, uint32_t *tuner_hz) {
	*rtl_hz = 28800000, *tuner_hz = fault("new-v4") ? 28800000 : 16000000;
	return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *device, int *out) {
	if (out)
		memcpy(out, gains, sizeof gains);
	return sizeof gains / sizeof *gains;
}

int rtlsdr_read_async(rtlsdr_dev_t *device, rtlsdr_read_async_cb_t function, void *ctx, uint32_t buffers, uint32_t length) {
	pthread_t thread;
	callback = function, context = ctx;
	return length % 512 || pthread_create(&thread, NULL, run, NULL) || pthread_join(thread, NULL);
}

int rtlsdr_cancel_async(rtlsdr_dev_t *device) {
	stopping = 1;
	return 0;
}
