/* avrsim MCU FILE runs a flash image under simavr, and reports on standard error the RAM that it touched. */
#include <simavr/sim_avr.h>
#include <simavr/sim_io.h>
#include <stdio.h>

enum {
    STREAM_REGISTER = 0x3E, /* GPIOR0: standard input and output */
    CYCLES_REGISTER = 0x4A, /* GPIOR1: gives the cycles between the last two writes to it, low byte first */
    STATUS_REGISTER = 24,
    RAM_START = 0x100,
    PAINT = 0xC5
};

static avr_cycle_count_t marked_cycle, lap_cycles;

static uint8_t read_register(avr_t *avr, avr_io_addr_t address, void *unused) {
    (void)avr, (void)unused;
    if (address == STREAM_REGISTER) {
        const int byte = getchar();
        return byte == EOF ? 0 : (uint8_t)byte;
    }
    const uint8_t low = (uint8_t)lap_cycles;
    lap_cycles >>= 8;
    return low;
}

static void write_register(avr_t *avr, avr_io_addr_t address, uint8_t value, void *unused) {
    (void)unused;
    if (address == STREAM_REGISTER) {
        putchar(value);
        return;
    }
    lap_cycles = avr->cycle - marked_cycle;
    marked_cycle = avr->cycle;
}

/* All but the longest run of paint, which lies between the variables and the stack. */
static int ram_touched(const avr_t *avr) {
    int longest = 0;
    for (int at = RAM_START, run = 0; at <= avr->ramend; at++) {
        run = avr->data[at] == PAINT ? run + 1 : 0;
        if (run > longest) longest = run;
    }
    return avr->ramend + 1 - RAM_START - longest;
}

int main(int argc, char **argv) {
    avr_t *avr = argc == 3 ? avr_make_mcu_by_name(argv[1]) : NULL;
    FILE *image = avr ? fopen(argv[2], "rb") : NULL;
    if (!image || avr_init(avr) != 0 || fread(avr->flash, 1, avr->flashend + 1, image) == 0 || fclose(image) != 0) {
        (void)fputs("usage: avrsim MCU FLASH-IMAGE\n", stderr);
        return 2;
    }
    for (int at = RAM_START; at <= avr->ramend; at++) avr->data[at] = PAINT;
    avr_register_io_read(avr, STREAM_REGISTER, read_register, NULL);
    avr_register_io_read(avr, CYCLES_REGISTER, read_register, NULL);
    avr_register_io_write(avr, STREAM_REGISTER, write_register, NULL);
    avr_register_io_write(avr, CYCLES_REGISTER, write_register, NULL);

    /* The C runtime ends in a jump to itself. */
    for (avr_flashaddr_t last = 1; avr->pc != last;) {
        last = avr->pc;
        if (avr_run(avr) != cpu_Running) return 1;
    }
    (void)fprintf(stderr, "ram_bytes %d\n", ram_touched(avr));
    return avr->data[STATUS_REGISTER];
}
