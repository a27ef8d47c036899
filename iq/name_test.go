package iq

import "testing"

var nameCases = []struct {
	name             string
	format           Format
	rateHz, centerHz float64
}{
	{"gqrx_20260101_120000_868100000_2000000_fc.raw", CF32, 2e6, 868.1e6},
	{"GQRX_20260101_120000_868100000_2000000_FC.RAW.ZST", CF32, 2e6, 868.1e6},
	{"g001_868.1M_1000k.cu8", CU8, 1e6, 868.1e6},
	{"G001_868.1m_1000K.CU8.gz", CU8, 1e6, 868.1e6},
	{"g001_868.1M_1000k", "", 1e6, 868.1e6},
	{"g001_868100000Hz_2.4Msps.cs8", CS8, 2.4e6, 868.1e6},
	{"x.868,1MHz.250ksps.bin", "", 250e3, 868.1e6},
	{"HackRF-20260101_120000-868_1MHz-2MSps-2MHz.complex16s", CS8, 2e6, 868.1e6},
	{"RTL-SDR-20260101_120000-433_92MHz-1_024MSps-125KHz.complex16u", CU8, 1.024e6, 433.92e6},
	{"USRP-2_4GHz-500KSps-500KHz.complex32s", CS16, 500e3, 2.4e9},
	{"baseband_868100000Hz_12-00-00_01-01-2026.wav", "", 0, 868.1e6},
	{"SDRSharp_20260101_120000Z_868100kHz_IQ.wav", "", 0, 868.1e6},
	{"lora_SF7_BW125k.cfile", CF32, 0, 0},
	{"lora_bw_125k_868M.cfile", CF32, 0, 868e6},
	{"lora_125k_bw.cfile", CF32, 0, 0},
	{"lora_1000k_bw_125k.cfile", CF32, 1e6, 0},
	{"lora_812.5kHz_sf7.cfile", CF32, 0, 0},
	{"lora_125kHz_sf7.cfile", CF32, 0, 0},
	{"lora_125k_1Msps.cfile", CF32, 1e6, 0},
	{"lora_125k_1000k.cfile", CF32, 0, 0},
	{"fc868.1M_fs2M.sc16", CS16, 2e6, 868.1e6},
	{"868M_1000k/meter-sf11.cs8", CS8, 0, 0},
	{"0k.dat", "", 0, 0},
}

func TestNames(t *testing.T) {
	for _, want := range nameCases {
		got := splitName(want.name).claim()
		if got.format != want.format || got.rateHz != want.rateHz || got.centerHz != want.centerHz || got.hasCenter != (want.centerHz != 0) {
			t.Errorf("%s: %q at %v, centre %v; want %+v", want.name, got.format, got.rateHz, got.centerHz, want)
		}
	}
}
