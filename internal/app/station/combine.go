package station

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

// maxCopies are held in memory, at up to 10 KiB each.
const maxCopies = 200_000

// AppendCopies receives the input, and appends its frames as the copies of a receiver named for its path.
// After an error it still returns those that it has.
func (in *Input) AppendCopies(ctx context.Context, copies []pipeline.Copy, source iq.Source) ([]pipeline.Copy, error) {
	err := in.Receive(ctx, source, func(frame pipeline.Copy) error {
		if len(copies) == maxCopies {
			return fmt.Errorf("the recordings hold over %d copies of frames, which is the limit; combine shorter ones", maxCopies)
		}

		// What an edge would send a server, so that both give the same.
		var c combine.Copy
		packed, err := combine.Copy{Frame: frame.Frame}.MarshalBinary()
		if err := cmp.Or(err, c.UnmarshalBinary(packed)); err != nil {
			return err
		}
		frame.Frame, frame.Receiver = c.Frame, strings.ToValidUTF8(in.Path, "?")
		copies = append(copies, frame)
		return nil
	})
	return copies, err
}

// Align is combine.Align.
func Align(copies, reference []pipeline.Copy) bool {
	plain := func(from []pipeline.Copy) (to []combine.Copy) {
		for _, c := range from {
			to = append(to, combine.Copy{Frame: c.Frame})
		}
		return to
	}
	moved := plain(copies)
	isAligned := combine.Align(moved, plain(reference))
	for i := range copies {
		copies[i].TimeS = moved[i].TimeS
	}
	return isAligned
}

// Combine writes each frame of several receivers' copies once, and logs their numbers. It reports whether
// any frame had more than one copy.
func (p *Station) Combine(copies []pipeline.Copy) (matched bool, err error) {
	counts, total, gained := map[chirp.CRCStatus]int{}, 0, 0
	for r := range p.out.pipeline.Combine(copies) {
		if err := p.out.writeResult(r); err != nil {
			return matched, err
		}
		if !r.IsNew() {
			continue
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
