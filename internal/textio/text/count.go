package text

import "fmt"

// Count writes a number with its noun, as in "1 frame" and "2 frames".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
