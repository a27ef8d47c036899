package annotate

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/iq"
)

// FreshMetadata describes samples that have no SigMF metadata yet. SigMF can point at raw ones in the same folder.
func FreshMetadata(info iq.Info, metaPath, dataPath string) []byte {
	datatype := strings.Replace(string(info.Format), "cs", "ci", 1)
	if !strings.HasSuffix(datatype, "8") && !strings.HasSuffix(datatype, "_be") {
		datatype += "_le"
	}
	global := map[string]any{"core:datatype": datatype, "core:sample_rate": info.RateHz, "core:version": "1.2.0"}
	capture := map[string]any{"core:sample_start": 0}
	if info.HasCenter {
		capture["core:frequency"] = info.CenterHz
	}
	ext := strings.ToLower(filepath.Ext(dataPath))
	wrapped := slices.Contains([]string{".wav", ".rf64", ".sdriq", ".gz", ".zst", ".sigmf", ".sigmf-meta", ".sigmf-data"}, ext)
	if !wrapped && outfile.Same(dataPath, filepath.Join(filepath.Dir(metaPath), filepath.Base(dataPath))) {
		global["core:dataset"] = filepath.Base(dataPath)
	}
	meta, _ := json.Marshal(struct { // plain values
		Global   any `json:"global"`
		Captures any `json:"captures"`
	}{global, []any{capture}})
	return meta
}
