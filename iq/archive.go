package iq

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"
)

const (
	tarBlockBytes  = 512
	tarNameBytes   = 100 // then the mode, in octal
	tarMagicOffset = 257
	tarMagic       = "ustar"
)

// isTar looks for tar's magic, but gives up at the first byte that rules it out,
// so that a slow stream of samples is not held up.
func isTar(in *input) bool {
	const magicEnd = tarMagicOffset + len(tarMagic)
	for i := range magicEnd {
		head := in.peek(i + 1)
		if len(head) <= i {
			return false
		}
		c := head[i]
		isControl := c < ' ' && (c != 0 || i == 0)
		if i < tarNameBytes && isControl || i == tarNameBytes && c != ' ' && (c < '0' || c > '7') {
			return false
		}
	}
	return string(in.peek(magicEnd)[tarMagicOffset:]) == tarMagic
}

// readArchive finds the first recording in a SigMF archive. Its metadata may come before or after
// its samples; to get back to them, a file is read again and a stream is kept in a temporary file.
func (r *Recording) readArchive() (content, sidecar, error) {
	in := r.input
	whole := in.section(0)
	archive := tar.NewReader(in.Reader)
	if whole != nil {
		archive = tar.NewReader(whole) // which skips by seeking
	}

	var (
		found    content
		side     sidecar
		stem     string // of the recording
		dataName string
		hasMeta  bool
	)
	for dataName == "" || !hasMeta {
		member, err := nextMember(archive)
		if err != nil {
			break
		}
		name := splitName(member.Name)
		isData := name.ext == extSigMFData || hasMeta && strings.EqualFold(path.Base(member.Name), side.dataset)
		if !isData && name.ext != extSigMFMeta || name.compression != "" {
			continue
		}
		if stem == "" {
			stem = name.stem
		}
		switch {
		case !strings.EqualFold(name.stem, stem) && (!isData || name.ext == extSigMFData):
			r.warn("the archive holds more than one recording; read only %.80q", path.Base(stem))
		case !isData:
			text, err := readText(archive, member.Size)
			if errors.Is(err, errMetadataTooLarge) {
				return found, side, err
			}
			side, hasMeta = parseSigMF(text, printable(path.Base(member.Name))), true // cut text fails to parse
		case whole != nil:
			offset, _ := whole.Seek(0, io.SeekCurrent) // cannot fail
			dataName, found.section = member.Name, io.NewSectionReader(whole, offset, min(member.Size, whole.Size()-offset))
		case hasMeta:
			dataName, found.body = member.Name, in.salvageMember(archive)
		case in.file != nil:
			dataName = member.Name
		default:
			dataName = member.Name
			if found.body, err = r.spool(in.salvageMember(archive)); err != nil {
				return found, side, fmt.Errorf("keeping the archive's samples until its metadata arrives: %w; give the archive as a file", withoutPath(err))
			}
		}
	}

	if dataName == "" {
		return found, side, errors.New("the tar archive has no .sigmf-data file, or is cut before it; unpack it and name the samples")
	}
	if !hasMeta {
		side.claim.rateFault = errors.New("the archive has no .sigmf-meta file for its samples")
	}
	if whole != nil && hasOtherDataset(archive) {
		r.warn("the archive holds more than one recording; read only %.80q", path.Base(stem))
	}
	var err error
	if found.body == nil {
		found.body, err = in.reopenMember(dataName)
	}
	found.isRaw = true
	return found, side, err
}

// nextMember skips directories, links, and the "._" shadow that macOS adds for each file.
func nextMember(archive *tar.Reader) (*tar.Header, error) {
	for {
		member, err := archive.Next()
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) { // nothing is extracted, so any path is safe
			return nil, err
		}
		if member.FileInfo().Mode().IsRegular() && member.Typeflag != tar.TypeLink && !strings.HasPrefix(path.Base(member.Name), "._") {
			return member, nil
		}
	}
}

func hasOtherDataset(archive *tar.Reader) bool {
	for {
		member, err := nextMember(archive)
		if err != nil {
			return false
		}
		if splitName(member.Name).ext == extSigMFData {
			return true
		}
	}
}

func (in *input) salvageMember(archive *tar.Reader) io.Reader {
	return &salvager{r: archive, what: "the archive", input: in}
}

// reopenMember reads a regular file from its start again, as far as the named member.
func (in *input) reopenMember(name string) (io.Reader, error) {
	if err := in.rewind(); err != nil {
		return nil, err
	}
	archive := tar.NewReader(in.Reader)
	for {
		member, err := nextMember(archive)
		if err != nil {
			return nil, fmt.Errorf("the archive changed while it was read: %w", err)
		}
		if member.Name == name {
			return in.salvageMember(archive), nil
		}
	}
}

// spool copies samples to a temporary file that lasts until the recording is closed.
func (r *Recording) spool(samples io.Reader) (io.Reader, error) {
	file, err := os.CreateTemp("", "dechirp-*"+extSigMFData)
	if err != nil {
		return nil, err
	}
	r.cleanUps = append(r.cleanUps, file.Close)
	// Where an open file can be removed, nothing is left behind even if the program is killed.
	if os.Remove(file.Name()) != nil {
		r.cleanUps = append(r.cleanUps, func() error { return os.Remove(file.Name()) })
	}
	size, err := io.Copy(file, samples)
	return io.NewSectionReader(file, 0, size), err
}

// archiveStart returns the bytes of a SigMF archive that come before its samples. Their length does
// not depend on dataBytes, so they can be written again once that is known.
func archiveStart(base string, meta []byte, dataBytes int64) ([]byte, error) {
	var start bytes.Buffer
	archive := tar.NewWriter(&start)
	// The GNU format holds any size in the same field; PAX would add a block above 8 GiB.
	member := func(ext string, size int64) error {
		return archive.WriteHeader(&tar.Header{Name: base + "/" + base + ext, Size: size, Mode: 0o644, Format: tar.FormatGNU})
	}
	if err := member(extSigMFMeta, int64(len(meta))); err != nil {
		return nil, err
	}
	if _, err := archive.Write(meta); err != nil {
		return nil, err
	}
	err := member(extSigMFData, dataBytes)
	return start.Bytes(), err
}

// archiveEnd returns the padding of the samples and the two empty blocks that end a tar file.
func archiveEnd(dataBytes int64) []byte {
	return make([]byte, -dataBytes&(tarBlockBytes-1)+2*tarBlockBytes)
}
