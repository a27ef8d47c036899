// What the stand-ins for libhackrf and librtlsdr share. They play the file STANDIN_SAMPLES from a thread
// of their own, log their calls to STANDIN_LOG, and fail as STANDIN_FAULT says.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static atomic_int stopping, ended;
static double rate_hz;

static int fault(const char *name) {
	const char *set = getenv("STANDIN_FAULT");
	return set && !strcmp(set, name);
}

static int note(const char *what, double value) {
	FILE *log = fopen(getenv("STANDIN_LOG"), "a");
	fprintf(log, "%s %.0f\n", what, value);
	return fclose(log);
}

// Gives the file at the radio's pace, and then silence. As the buffer is the library's, it is spoilt after each call.
static void play(void (*deliver)(unsigned char *, int), int silence) {
	static unsigned char buffer[65536];
	FILE *samples = fopen(getenv("STANDIN_SAMPLES"), "rb");
	while (!stopping) {
		memset(buffer, silence, sizeof buffer);
		if (!fread(buffer, 1, sizeof buffer, samples) && fault("unplugged"))
			break;
		deliver(buffer, sizeof buffer);
		memset(buffer, 0x55, sizeof buffer);
		usleep(1e6 * sizeof buffer / 2 / rate_hz);
	}
	fclose(samples);
	ended = 1;
}
