# `make check` builds the library for the host, an AVR and a Cortex-M3, and compares each with dechirp.
# DECHIRP=path names a binary that is built already. docs/firmware.md lists the packages that it needs.

MAKEFLAGS += -j$(shell nproc) --no-builtin-rules
.SECONDARY:
.DELETE_ON_ERROR:
.PHONY: check programs tidy compare clean

DECHIRP ?= build/dechirp
CLANG_TIDY ?= clang-tidy
# How far its analyser follows each function. Its own default, 225000, takes three times as long.
TIDY_NODES ?= 10000

library := $(shell find src -name '*.c')
headers := $(shell find src test examples -name '*.h') Makefile
runner := $(addprefix test/target/,runner.c refusals.c text.c)

strict := -Wall -Wextra -Werror -Wpedantic -Wshadow -Isrc
small := -Os -ffunction-sections -fdata-sections -Wl,--gc-sections
host := $(CC) -std=c99 $(strict) -O1 -fsanitize=address,undefined -fno-sanitize-recover=all
m3 := arm-none-eabi-gcc -std=c99 $(strict) $(small) -mcpu=cortex-m3 -mthumb -ffreestanding -nostdlib
uno := avr-gcc -std=c99 $(strict) $(small) -mmcu=atmega328p
# The node needs more RAM than an ATmega328P has.
avr := avr-gcc -std=c99 $(strict) $(small) -mmcu=atmega1284p
# Each instruction takes 2^5 ns, whatever the host's speed.
qemu := qemu-system-arm -M mps2-an385 -icount shift=5,sleep=off -nodefaults -display none -semihosting -kernel

# The library has no heap, and looking for leaks would double the time of each run.
export ASAN_OPTIONS := detect_leaks=0

check: compare tidy

programs: $(addprefix build/run/,host avr m3 node-paper node-dense DaReSensor LoRaBeeSender \
	fit-dare fit-redcos fit-ecr fit-lorabee)

compare: programs $(DECHIRP)
	@FIRMWARE_BUILD=$(abspath build) DECHIRP=$(abspath $(DECHIRP)) go test -count=1 -v -run Firmware ./test ../ctc >build/log; \
	status=$$?; grep -v -e '^===' -e '--- PASS' build/log; exit $$status

clean:
	rm -rf build

build/dechirp: $(shell find .. -name '*.go' ! -name '*_test.go')
	go build -o $@ ../cmd/dechirp

build/%/codebook.h: $(DECHIRP)
	@mkdir -p $(@D)
	$(abspath $(DECHIRP)) lorabee plan --mode $* --output $(@D)/codebook.json --c-header $@ --force >/dev/null

# Each machine has its own objects, and its own archive of the library.
define machine
build/$(1)/%.o: %.c $(headers)
	@mkdir -p $$(@D)
	@$$($(1)) -c -o $$@ $$<
build/$(1)/libdechirp.a: $(patsubst %.c,build/$(1)/%.o,$(3))
	@rm -f $$@ && $(2)ar rcs $$@ $$^
endef
$(eval $(call machine,host,,$(library)))
$(eval $(call machine,avr,avr-,$(library)))
$(eval $(call machine,uno,avr-,$(filter-out src/dechirp/node%,$(library))))
$(eval $(call machine,m3,arm-none-eabi-,$(library)))

objects = $(patsubst %.c,build/$(1)/%.o,$(2)) build/$(1)/libdechirp.a

# Everything in build/run takes standard input and gives standard output, whatever it runs on.
script = @mkdir -p $(@D) && printf '\#!/bin/sh\nexec %s\n' '$(1)' >$@ && chmod +x $@

build/run/host: $(call objects,host,$(runner) test/target/host.c)
	@mkdir -p $(@D)
	@$(host) -o $@ $^
build/run/m3: build/m3/runner.elf
	$(call script,$(qemu) $(abspath $<))
build/run/node-%: build/%/node.elf build/%/node.bin
	$(call script,$(qemu) $(abspath $<))
build/run/avr: build/avr/runner.bin build/avrsim
	$(call script,$(abspath build/avrsim) atmega1284p $(abspath $<))
build/run/%: build/uno/%.bin build/avrsim
	$(call script,$(abspath build/avrsim) atmega328p $(abspath $<))

build/avrsim: test/target/avrsim.c
	@mkdir -p $(@D)
	@$(CC) -std=c99 -Wall -Wextra -Werror -O2 -o $@ $< -lsimavr

build/m3/runner.elf: $(call objects,m3,$(runner) test/target/m3.c)
	@$(m3) -T test/target/m3.ld -o $@ $^ -lgcc
build/%/node.elf: build/%/codebook.h examples/Node/node.c test/target/node_board.c $(call objects,m3,test/target/text.c test/target/m3.c)
	@$(m3) -DBOARD_M3 -I$(@D) -T test/target/m3.ld -o $@ $(filter-out %.h,$^) -lgcc
build/%/node.bin: build/%/node.elf
	@arm-none-eabi-objcopy -O binary -j .text $< $@

build/avr/runner.elf: $(call objects,avr,$(runner) test/target/avr.c)
	@$(avr) -o $@ $^
build/uno/fit-%.elf: test/target/fit.c build/uno/libdechirp.a
	@$(uno) -DFIT_$* -o $@ $^
.SECONDEXPANSION:
build/uno/%.elf: examples/%/$$*.ino $(call objects,uno,test/target/text.c test/target/avr.c)
	@$(subst -std=c99,-std=c++11,$(uno)) -Itest/standin -o $@ -x c++ $< -x none $(filter-out $<,$^)
build/%.bin: build/%.elf
	@avr-objcopy -O binary $< $@

tidied := $(library) $(wildcard test/target/*.c) examples/Node/node.c
tidy: $(tidied:%=build/tidy/%.ok)
build/tidy/test/target/m3.c.ok: flags := --target=thumbv7m-none-eabi -ffreestanding
build/tidy/test/target/avr.c.ok: flags := --target=avr -mmcu=atmega1284p -isystem /usr/lib/avr/include -Wno-avr-rtlib-linking-quirks
build/tidy/test/target/fit.c.ok: flags := -DFIT_dare
build/tidy/examples/Node/node.c.ok: flags := -Iexamples/LoRaBeeSender
build/tidy/%.ok: % $(headers) .clang-tidy
	@mkdir -p $(@D)
	@$(CLANG_TIDY) --quiet $< -- -std=c99 -Isrc $(flags) -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_NODES) >$@ 2>&1 || { cat $@; exit 1; }
