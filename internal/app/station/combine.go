package station

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/recovery/combine"
)

// maxCopies are held in memory, at up to 10 KiB each.
const maxCopies = 200_000

// AppendCopies receives the input, and appends its frames as the copies of a receiver named for its path.
// After an error it still returns those that it has.
func (in *Input) AppendCopies(ctx context.Context, copies []combine.Copy, source iq.Source) ([]combine.Copy, error) {
	err := in.Receive(ctx, source, func(frame Frame) error {
		if len(copies) == maxCopies {
			return fmt.Errorf("the recordings hold over %d copies of frames, which is the limit; combine shorter ones", maxCopies)
		}

		// What an edge would send a server, so that both give the same.
		var c combine.Copy
		packed, err := combine.Copy{Frame: frame.Frame}.MarshalBinary()
		if err := cmp.Or(err, c.UnmarshalBinary(packed)); err != nil {
			return err
		}
		c.Receiver = strings.ToValidUTF8(in.Path, "?")
		copies = append(copies, c)
		return nil
	})
	return copies, err
}

// Combine writes each frame of several receivers' copies once, and logs their numbers. It reports whether
// any frame had more than one copy.
func (p *Pipeline) Combine(copies []combine.Copy, tolerance time.Duration) (matched bool, err error) {
	counts, total, gained := map[chirp.CRCStatus]int{}, 0, 0
	for _, r := range combine.Frames(copies, tolerance.Seconds()) {
		if r.CRC == chirp.CRCUnread {
			continue
		}
		if err := p.out.writeCombined(r.Frame, record.NewCombination(r, p.out.ErrorMap)); err != nil {
			return matched, err
		}

		matched = matched || len(r.Copies) > 1
		total++
		counts[r.CRC]++
		if r.Combined && r.CRC == chirp.CRCOK {
			gained++
		}
	}
	fmt.Fprintf(p.out.Log, "Together, %s: %d good (%d only by combining), %d bad, %d without a CRC.\n",
		text.Count(total, "frame"), counts[chirp.CRCOK], gained, counts[chirp.CRCBad], counts[chirp.CRCNone])
	return matched, nil
}
