package kiss

import (
	"encoding/hex"
	"testing"

	"github.com/dechirp/dechirp/message/aprs"
)

func TestAX25(t *testing.T) {
	const want = "82a0a4a64040e0" + "9c60868298986e" + "88928e924040e0" + "ae92888a6240e0" + "ae92888a644063" + "03f0" + "3e6869"
	if got, ok := toAX25([]byte(aprs.Prefix + "N0CALL-7>APRS,DIGI,WIDE1*,WIDE2-1:>hi")); !ok || hex.EncodeToString(got) != want {
		t.Errorf("got %x", got)
	}
	for _, line := range []string{"N0CALL-16>APRS:x", "N0CALL-L>APRS:x", "LONGCALL>APRS:x"} {
		if got, ok := toAX25([]byte(aprs.Prefix + line)); ok {
			t.Errorf("%q gave %x", line, got)
		}
	}
}

func FuzzAX25(f *testing.F) {
	f.Add("N0CALL-7>S32U6T,WIDE1-1*:>a:\xff\r\n")
	f.Fuzz(func(t *testing.T, line string) {
		const leastBytes = 2*7 + 2
		if frame, ok := toAX25([]byte(aprs.Prefix + line)); ok && len(frame) < leastBytes {
			t.Errorf("%q gave %x", line, frame)
		}
	})
}
