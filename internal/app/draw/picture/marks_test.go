package picture

import (
	"testing"

	"gonum.org/v1/plot/vg"
	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/testaid"
)

func TestLabelsNeverTouch(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		length := rapid.Map(rapid.IntRange(1, 100), func(n int) vg.Length { return vg.Length(n) })
		var boxes []vg.Rectangle
		for range rapid.IntRange(1, 40).Draw(t, "frames") {
			at := vg.Point{X: 5 * length.Draw(t, "x"), Y: 2 * length.Draw(t, "y")}
			boxes = append(boxes, vg.Rectangle{Min: at, Max: at.Add(vg.Point{X: length.Draw(t, "width"), Y: 20})})
		}
		size := func(label string) vg.Point { return vg.Point{X: vg.Length(4 * len(label)), Y: 9} }
		labels := placeLabels(newMarks(make([]chirp.Frame, len(boxes)), nil), boxes, vg.Rectangle{Max: vg.Point{X: 600, Y: 250}}, size)
		if len(boxes) == 1 && len(labels) != 1 {
			t.Fatal("a lone frame has no label")
		}
		for i, l := range labels {
			for _, other := range labels[:i] {
				if near(l.Rectangle, other.Rectangle, 1) {
					t.Fatalf("%v touches %v", l, other)
				}
			}
		}
	})
}
