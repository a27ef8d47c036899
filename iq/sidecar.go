package iq

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A sidecar is what a metadata file says of the samples beside it.
type sidecar struct {
	claim   claim
	layout  layout
	dataset string // the samples' file, where SigMF names it
}

// locate returns the file that holds the samples a path stands for, and what its sidecar says.
func locate(path string) (dataPath string, side sidecar, err error) {
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		// Shell completion stops at "x.sigmf-", where the two names of a pair part.
		base := strings.TrimSuffix(strings.TrimSuffix(path, ".sigmf-"), ".")
		if found := findFile(base, extSigMFMeta, extSigMFData, extSigMFArchive); found != "" {
			path = found
		} else {
			return path, sidecar{}, nil // opening it will say that it is missing
		}
	}
	name := splitName(path)
	switch name.ext {
	case extSigMFMeta:
		return locateDataset(path, name)
	case extPortaPack:
		if dataPath = findFile(name.stem, ".C16", ".C8"); dataPath != "" {
			side, err = readSidecar(path, parsePortaPack)
			return dataPath, side, err
		}
	}
	side, err = findSidecar(name)
	return path, side, err
}

// locateDataset finds the samples that a .sigmf-meta file describes.
func locateDataset(metaPath string, name fileName) (string, sidecar, error) {
	side, err := readSidecar(metaPath, parseSigMF)
	if err != nil {
		return "", side, err
	}
	stem, ext := name.stem, extSigMFData
	if side.dataset != "" {
		if strings.ContainsAny(side.dataset, `/\`) || !filepath.IsLocal(side.dataset) {
			return "", side, fmt.Errorf("core:dataset is %.80q, but must be the bare name of a file in the same directory", side.dataset)
		}
		stem, ext = filepath.Join(filepath.Dir(metaPath), side.dataset), ""
	}
	dataPath := findFile(stem, ext)
	if dataPath == "" {
		return "", side, fmt.Errorf("its samples, %.200q: %w; put that file beside it", filepath.Base(stem+ext), os.ErrNotExist)
	}
	return dataPath, side, nil
}

// findSidecar looks beside a file of samples for metadata that describes it.
func findSidecar(name fileName) (sidecar, error) {
	if name.ext == extSigMFArchive {
		return sidecar{}, nil
	}
	if metaPath := findFile(name.stem, extSigMFMeta, name.ext+extSigMFMeta); isRegular(metaPath) {
		side, err := readSidecar(metaPath, parseSigMF)
		// The pair x.sigmf-meta and x.sigmf-data says nothing of an x.cs8 that lies next to it.
		describesIt := findFile(splitName(metaPath).stem, extSigMFData) == ""
		if side.dataset != "" {
			dataset := splitName(side.dataset)
			describesIt = strings.EqualFold(dataset.stem+dataset.ext, filepath.Base(name.stem)+name.ext)
		}
		if describesIt || name.ext == extSigMFData {
			return side, err
		}
	}
	switch name.ext {
	case extSigMFData:
		fault := fmt.Errorf("there is no %s beside the samples", printable(filepath.Base(name.stem)+extSigMFMeta))
		return sidecar{claim: claim{rateFault: fault}}, nil
	case ".c16", ".c8":
		if textPath := findFile(name.stem, ".TXT"); isRegular(textPath) {
			return readSidecar(textPath, parsePortaPack)
		}
	}
	return sidecar{}, nil
}

// readSidecar parses a metadata file. Only its size is an error: flags can make up for the rest.
func readSidecar(path string, parse func(text []byte, from string) sidecar) (sidecar, error) {
	from := printable(filepath.Base(path))
	text, err := readTextFile(path)
	switch {
	case errors.Is(err, errMetadataTooLarge):
		return sidecar{}, fmt.Errorf("%s: %w", from, err)
	case err != nil:
		return sidecar{claim: brokenClaim(fmt.Errorf("%s cannot be read (%w)", from, err))}, nil
	}
	return parse(text, from), nil
}

// findFile returns the first file that is stem plus one of exts, in any letter case and perhaps
// compressed, or "" if there is none.
func findFile(stem string, exts ...string) string {
	dir, base := filepath.Split(stem)
	var entries []os.DirEntry
	for _, ext := range exts {
		if stat, err := os.Stat(stem + ext); err == nil && !stat.IsDir() {
			return stem + ext
		}
		if entries == nil {
			entries, _ = os.ReadDir(filepath.Clean(dir)) // one that cannot be listed offers no other spelling
		}
		for _, compression := range append([]string{""}, compressionExts...) {
			found := ""
			for _, entry := range entries {
				// Where x and X are two recordings, keep to the one with this very stem.
				if !entry.IsDir() && strings.EqualFold(entry.Name(), base+ext+compression) &&
					(found == "" || strings.HasPrefix(entry.Name(), base)) {
					found = dir + entry.Name()
				}
			}
			if found != "" {
				return found
			}
		}
	}
	return ""
}

// isRegular keeps a named pipe that happens to have a sidecar's name from blocking the reader.
func isRegular(path string) bool {
	stat, err := os.Stat(path)
	return err == nil && stat.Mode().IsRegular()
}
