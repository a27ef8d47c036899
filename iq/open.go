package iq

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
)

// A content is what was found inside an input.
type content struct {
	body    io.Reader         // the samples' bytes
	section *io.SectionReader // the same bytes for random access, or nil
	header  claim
	isRaw   bool // there is no container around the samples
}

// Open opens a recording: a file, a named pipe, or a SigMF pair by either file or by its base name.
// Each setting comes from the first of these to give it: opts, the file's header, a metadata file
// beside it, its name. Where none gives the format, it is worked out from the samples.
func Open(path string, opts Options) (*Recording, error) {
	if path == "" {
		return nil, errors.New("the path of the recording is empty")
	}
	r := &Recording{name: printable(path)}
	return r.opened(r.openPath(path, opts))
}

// NewRecording reads a recording from a stream such as standard input. It recognises the same
// containers and compression as [Open]. It waits for the first samples: a few bytes of them, or a
// few kilobytes if it must work out their format.
func NewRecording(r io.Reader, opts Options) (*Recording, error) {
	rec := &Recording{name: "the input"}
	flags, err := opts.claim()
	if err == nil {
		err = rec.start(r, fileName{}, flags, sidecar{})
	}
	return rec.opened(err)
}

// opened returns the recording, or releases it and names it in the error.
func (r *Recording) opened(err error) (*Recording, error) {
	if err == nil {
		return r, nil
	}
	_ = r.Close()
	if r.input != nil && r.input.meter.failure != nil {
		err = withoutPath(r.input.meter.failure) // the cause of whatever then seemed to be missing
	}
	return nil, fmt.Errorf("%s: %w", r.name, err)
}

func (r *Recording) openPath(path string, opts Options) error {
	flags, err := opts.claim()
	if err != nil {
		return err
	}
	dataPath, side, err := locate(path)
	if err != nil {
		return err
	}
	r.name = printable(dataPath)
	file, err := openFile(dataPath)
	if err != nil {
		return err
	}
	r.cleanUps = append(r.cleanUps, file.Close)
	return r.start(file, splitName(dataPath), flags, side)
}

// start reads as far as the first sample and settles how to read the rest.
func (r *Recording) start(source io.Reader, name fileName, flags claim, side sidecar) (err error) {
	if r.input, err = newInput(source, name, r.warn); err != nil {
		return err
	}
	if len(r.input.peek(1)) == 0 {
		return errors.New("it is empty; check that the recorder wrote to it")
	}
	found, err := r.unwrap(name, &side)
	if err != nil {
		return err
	}
	settleErr := r.settle([]claim{flags, found.header, side.claim, name.claim()})
	format := cmp.Or(r.info.Format, CF32)
	if found.isRaw { // a container's own header says better where its samples lie
		found = side.layout.apply(found, format)
	}

	// A lack of samples comes first, for no flag would mend it.
	body := bufio.NewReaderSize(found.body, bufferBytes)
	switch head, _ := body.Peek(format.encoding().sampleBytes()); {
	case len(head) == 0:
		return errors.New("it has a header but no samples; check that the recorder wrote any")
	case len(head) < format.encoding().sampleBytes():
		return fmt.Errorf("it holds %s, less than one sample; check that the recorder wrote to it", count(int64(len(head)), "byte"))
	case settleErr != nil:
		return settleErr
	}
	r.body = body
	r.examine(found.section)

	r.encoding = r.info.Format.encoding()
	r.fullScale = cmp.Or(r.fullScale, r.encoding.fullScale())
	r.partial = make([]byte, 0, maxSampleBytes)
	if !r.encoding.isNative() {
		r.scratch = make([]byte, scratchBytes)
	}
	return nil
}

// unwrap finds the container by its bytes, and falls back on the name only to explain a broken one.
// An archive brings its own sidecar, which replaces side.
func (r *Recording) unwrap(name fileName, side *sidecar) (found content, err error) {
	in := r.input
	switch {
	case isWAV(in.peek(wavPreambleBytes)):
		return readWAV(in)
	case name.ext == extSDRIQ || isSDRIQ(in.peek(sdriqHeaderBytes)):
		return readSDRIQ(in)
	case isTar(in):
		found, *side, err = r.readArchive()
		return found, err
	}
	raw := content{body: in.Reader, section: in.section(0), isRaw: true}
	switch name.ext {
	case extWAV:
		raw.header = brokenClaim(errors.New("it is named as a WAV file but has no RIFF or RF64 header"))
	case extSigMFArchive:
		raw.header = brokenClaim(errors.New("it is named as a SigMF archive but is not a tar file"))
	}
	return raw, nil
}
