package recent

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
)

func TestItKeepsWhatASliceWould(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		var want, wantDropped, dropped []string
		l, limit := List[string]{Dropping: func(v *string) { dropped = append(dropped, *v) }}, rapid.IntRange(1, 4).Draw(t, "limit")
		for _, key := range rapid.SliceOf(rapid.StringMatching("[a-f]")).Draw(t, "keys") {
			want = slices.DeleteFunc(want, func(old string) bool { return old == key })
			if rapid.IntRange(0, 3).Draw(t, "action") == 0 {
				l.Delete(key)
				continue
			}
			*l.Use(key, limit), want = key, append(want, key)
			if len(want) > limit {
				wantDropped, want = append(wantDropped, want[0]), want[1:]
			}
		}

		var oldest, latest []string
		for key := range l.Oldest() {
			oldest = append(oldest, *l.Find(key))
		}
		for v := range l.Latest(limit) {
			latest = slices.Insert(latest, 0, *v)
		}
		if !slices.Equal(oldest, want) || !slices.Equal(latest, want) || !slices.Equal(dropped, wantDropped) {
			t.Fatalf("it holds %q and %q and dropped %q; want %q and %q", oldest, latest, dropped, want, wantDropped)
		}
	})
}
