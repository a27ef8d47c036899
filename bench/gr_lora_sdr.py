"""Runs an installed gr-lora_sdr on a cf32 file, with the flags and the JSON of dechirp decode.

The settings are those at which it does best: soft decoding, the true carrier, and a channel
filter with its cut-off at 0.5 and a transition of 0.2 of the bandwidth.
"""

import argparse
import json
import time
from collections.abc import Iterator

import pmt
from gnuradio import blocks, filter, gr, lora_sdr


def crc(payload: bytes) -> int:
    register = 0
    for byte in payload:
        for _ in range(8):
            register = register << 1 ^ (0x11021 if register & 0x8000 else 0)
        register ^= byte
    return register


def add_receiver(
    graph: gr.top_block, channel: gr.basic_block, freq_hz: int, bw_hz: int, sf: int, samples_per_chip: int
) -> blocks.vector_sink_b:
    sync = lora_sdr.frame_sync(freq_hz, bw_hz, sf, False, [0x34], samples_per_chip, 8)
    header = lora_sdr.header_decoder(False, 1, 255, True, 2, False)
    sink = blocks.vector_sink_b()
    # Its own CRC block loses frames that reach it together, so the check is made in frames().
    graph.connect(
        channel, sync, lora_sdr.fft_demod(True, True), lora_sdr.gray_mapping(True), lora_sdr.deinterleaver(True),
        lora_sdr.hamming_dec(True), header, lora_sdr.dewhitening(), sink,
    )
    graph.msg_connect(header, "frame_info", sync, "frame_info")
    return sink


def frames(sink: blocks.vector_sink_b) -> Iterator[dict[str, str]]:
    data = bytes(sink.data())
    for tag in sink.tags():
        info = pmt.to_python(tag.value)
        end = tag.offset + info["pay_len"]
        payload = data[tag.offset : end]
        good = crc(payload).to_bytes(2, "little") == data[end : end + 2]
        yield {"payload": payload.hex(), "crc": "none" if not info["crc"] else "ok" if good else "bad"}


def main() -> None:
    parser = argparse.ArgumentParser()
    for name in ("file", "--rate", "--center", "--freq", "--bw", "--sf"):
        parser.add_argument(name)
    args = parser.parse_args()
    rate_hz, bw_hz = int(args.rate), int(args.bw)
    channels_hz = [int(hz) for hz in args.freq.split(",")]
    samples_per_chip = 4 if len(channels_hz) == 1 else 2  # more is more sensitive, fewer is faster

    graph = gr.top_block()
    source = blocks.file_source(gr.sizeof_gr_complex, args.file, False)
    source.set_min_output_buffer(1 << 20)  # large reads nearly halve its CPU time
    taps = filter.firdes.low_pass(1, rate_hz, 0.5 * bw_hz, 0.2 * bw_hz)
    sinks = []
    for freq_hz in channels_hz:
        channel = filter.freq_xlating_fir_filter_ccf(rate_hz // bw_hz // samples_per_chip, taps, freq_hz - int(args.center), rate_hz)
        channel.set_min_output_buffer(1 << 16)  # a few SF12 symbols
        graph.connect(source, channel)
        sinks += [add_receiver(graph, channel, freq_hz, bw_hz, int(sf), samples_per_chip) for sf in args.sf.split(",")]

    began_s = time.process_time()
    graph.run()
    print("\n" + json.dumps({"cpu_s": time.process_time() - began_s}))
    for sink in sinks:
        for frame in frames(sink):
            print(json.dumps(frame))


main()
